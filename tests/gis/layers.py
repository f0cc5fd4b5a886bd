"""Made-up layers, drawn in metres from a point in Utah."""

import geopandas
import shapely

from lnctm_geo.importers.read import import_notes

UTM = "EPSG:26912"
EAST, NORTH = 500_000, 4_500_000
SCALE = 0.9996  # a metre on the ground is this long on UTM's central meridian


def line(*points):
    return shapely.LineString([(x + EAST, y + NORTH, *rest) for x, y, *rest in points])


def layer(*lines, crs=UTM, **columns):
    """Each line is a list of points, or a geometry."""
    shapes = [line(*shape) if isinstance(shape, list) else shape for shape in lines]
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=crs, index=range(len(shapes)))


def chain(count, **columns):
    """A road of links 1 km long, with node ids in A and B."""
    lines = [[(1000 * at, 0), (1000 * at + 1000, 0)] for at in range(count)]
    return layer(*lines, A=range(1, count + 1), B=range(2, count + 2), **columns)


def links(graph):
    return {data["link_id"]: data for _, _, data in graph.edges(data=True)}


def column(graph, name):
    return [data[name] for _, _, data in graph.edges(data=True)]


def notes(graph):
    return "\n".join(import_notes(graph))
