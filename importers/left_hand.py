"""Where in the world traffic keeps left."""

import shapely

# Rough outlines, as longitude and latitude. Near a land border they may be wrong.
_KEEPS_LEFT = {
    "Britain and Ireland": "-11 49.8, -3 49, -1.9 49, -1.9 50, 1 50.7, 2 51.5, 2 61, -11 61",
    "Malta": "14 35.7, 14.7 35.7, 14.7 36.2, 14 36.2",
    "Cyprus": "32 34.4, 34.8 34.4, 34.8 35.8, 32 35.8",
    "Japan": "123 24, 132 24, 146 35, 146 44.5, 141 45.7, 138 40, 129.3 34.7, 127 30",
    "Hong Kong and Macau": "113.5 22.1, 114.5 22.1, 114.5 22.53, 113.9 22.5, 113.5 22.21",
    "South Asia": "61.7 25, 72 -1, 82 5, 92.3 20.7, 97 28, 88 28, 81 30.3, 77 35.5, 72 36.5, "
    "70 33, 66.3 30, 62.8 29",
    "Thailand": "98 7, 102.3 6, 102.5 13.6, 105.5 14.4, 104.7 17.5, 100.9 17.6, 100.3 20.3, "
    "97.8 19.5, 99.2 13",
    "Malaysia to New Zealand": "94 6.5, 119 7, 128 4, 162 -5, 155 -25, 180 -33, 180 -48, 110 -48",
    "southern and east Africa": "11.7 -17.3, 22 -17.5, 22 -13, 29.5 -13, 29 -8.4, 31 -3, 29.7 -1, "
    "31 3.6, 35 4.5, 41 3.9, 41.5 -16, 33 -35, 17 -35",
    "Mauritius": "57 -21, 58 -21, 58 -19.8, 57 -19.8",
    "Guyana and Suriname": "-60 8.5, -59.5 2, -54.3 2.5, -54.1 6",
    "Jamaica": "-78.5 17.6, -76 17.6, -76 18.6, -78.5 18.6",
    "Trinidad to Barbados": "-61.8 10, -59.3 10, -59.3 14.2, -61.8 14.2",
}


def keeps_left(lon: float, lat: float) -> bool:
    outlines = (
        shapely.Polygon([tuple(map(float, point.split())) for point in outline.split(",")])
        for outline in _KEEPS_LEFT.values()
    )
    return any(shapely.contains_xy(outline, lon, lat) for outline in outlines)
