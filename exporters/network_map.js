// Runs with `map` and `data` from network_map.py. Users' text goes in through textContent only.
const GREY = "#9a9a9a";
const RAMP = ["#a6bddb", "#41b6c4", "#1d7fb8", "#253494", "#7a0177", "#d7301f"];
const MARKS = { "Suspicious places": "#111111", Repairs: "#f0a000", Guesses: "#7b5bd6" };
const MAJOR = { motorway: 3.5, trunk: 3, primary: 2.5, motorway_link: 2, secondary: 2 };
const CLASS_COLOURS = {
  motorway: "#b2182b", trunk: "#e66101", primary: "#b8860b", secondary: "#1b7837",
  tertiary: "#2166ac", connector: "#d5c4e8",
};
const ITEMS_LISTED = 200;
const ARROW_ZOOM = 16;
const KERB_OFFSET_DEGREES = 2e-5; // parts the two directions of a street

function value(name, row) {
  const column = data.columns[name];
  return column ? column.values[column.rows[row]] : "";
}

function element(tag, parent, text, className) {
  const made = L.DomUtil.create(tag, className || "", parent);
  if (text !== undefined) made.textContent = text;
  return made;
}

function banded(number, limits, unit) {
  const band = limits.filter((limit) => number >= limit).length;
  const label = band ? `${limits[band - 1]} ${unit} or more` : `under ${limits[0]} ${unit}`;
  return [label, RAMP[band], band];
}

function bySource(name) {
  const looks = { read: [GREY, 0], derived: ["#2166ac", 1], default: ["#e66101", 2] };
  return (row) => [value(name, row) || "read", ...looks[value(name, row) || "read"]];
}

// Each view gives a link's label, colour and place in the key.
const VIEWS = {
  "Road class": (row) => {
    const highway = value("highway", row);
    if (highway === "motorway_link") return ["ramp", "#ef8a9b", 0.5];
    const road = highway.replace("_link", "");
    const rank = Object.keys(CLASS_COLOURS).indexOf(road);
    return rank < 0 ? ["other streets", GREY, 9] : [road, CLASS_COLOURS[road], rank];
  },
  Lanes: (row) => {
    const lanes = Math.min(value("lanes", row), 6);
    return [lanes === 6 ? "6 or more" : `${lanes}`, RAMP[lanes - 1], lanes];
  },
  Speed: (row) => banded(value("speed_kph", row), [35, 55, 75, 95, 115], "km/h"),
  "Capacity of a lane": (row) =>
    banded(value("capacity_vph", row) / value("lanes", row), [800, 1200, 1600, 2000, 2400], "veh/h"),
  "Managed lanes": (row) => {
    if (value("gate", row)) return ["gate", "#e66101", 2];
    return value("managed_lanes", row) ? ["managed lane", "#7a0177", 1] : ["none", GREY, 0];
  },
  "Source of lanes": bySource("lanes_source"),
  "Source of speed": bySource("speed_source"),
};

function unpack() {
  let x = 0, y = 0;
  return data.lines.map((steps) => {
    const points = [];
    for (let at = 0; at < steps.length; at += 2) {
      x += steps[at];
      y += steps[at + 1];
      points.push([y / data.stepsPerDegree, x / data.stepsPerDegree]);
    }
    return points;
  });
}

function towardsKerb(points) {
  const squeeze = Math.cos((points[0][0] * Math.PI) / 180);
  return points.map(([lat, lon], at) => {
    const [from, to] = [points[Math.max(at - 1, 0)], points[Math.min(at + 1, points.length - 1)]];
    const [north, east] = [to[0] - from[0], (to[1] - from[1]) * squeeze];
    const scale = (data.kerb * KERB_OFFSET_DEGREES) / (Math.hypot(north, east) || 1);
    return [lat - east * scale, lon + (north * scale) / squeeze];
  });
}

function describe(row) {
  const box = element("div");
  for (const name of Object.keys(data.columns)) {
    if (value(name, row)) element("div", box, `${name}: ${value(name, row)}`);
  }
  return box;
}

function drawLinks() {
  const renderer = L.canvas({ tolerance: 3 });
  const lines = unpack().map((points, row) => {
    const weight = MAJOR[value("highway", row)] || 1.2;
    return L.polyline(towardsKerb(points), { renderer, weight, row });
  });
  const group = L.featureGroup([...lines].sort((a, b) => a.options.weight - b.options.weight));
  map.fitBounds(group.getBounds(), { padding: [20, 20], maxZoom: 18 });
  group.bindPopup((line) => describe(line.options.row)).addTo(map);
  return { lines, renderer };
}

function showArrows(lines, renderer) {
  const arrows = L.layerGroup().addTo(map);
  map.on("moveend", () => {
    arrows.clearLayers();
    if (map.getZoom() < ARROW_ZOOM) return;
    const view = map.getBounds();
    for (const line of lines.filter((line) => view.intersects(line.getBounds()))) {
      const points = line.getLatLngs().map((point) => map.project(point));
      const gaps = points.slice(1).map((point, at) => point.distanceTo(points[at]));
      const at = gaps.indexOf(Math.max(...gaps));
      if (gaps[at] < 25) continue;
      const along = points[at + 1].subtract(points[at]).divideBy(gaps[at]);
      const tip = points[at].add(along.multiplyBy(gaps[at] * 0.6));
      const barb = (side) => tip.add([-7 * along.x - side * along.y, -7 * along.y + side * along.x]);
      const shape = [barb(4), tip, barb(-4)].map((point) => map.unproject(point));
      L.polyline(shape, { renderer, color: "#222", weight: 1.3, interactive: false }).addTo(arrows);
    }
  });
}

function drawMarks(renderer) {
  const layers = {};
  for (const [heading, fillColor] of Object.entries(MARKS)) {
    const placed = Object.values(data.sections[heading]).flat().filter((item) => item[1] !== null);
    const style = { renderer, radius: 4, color: "#fff", weight: 1, fillColor, fillOpacity: 0.9 };
    const marks = placed.map(([text, lon, lat]) =>
      L.circleMarker([lat, lon], style).bindPopup(() => element("div", undefined, text)));
    if (marks.length) layers[heading] = L.layerGroup(marks);
  }
  return layers;
}

function addKey(lines, marks) {
  const box = element("div", undefined, undefined, "key");
  const choice = element("select", box);
  choice.setAttribute("aria-label", "Colour links by");
  Object.keys(VIEWS).forEach((name) => element("option", choice, name));
  const key = element("div", box);
  choice.onchange = () => {
    const seen = new Map();
    lines.forEach((line, row) => {
      const look = VIEWS[choice.value](row);
      seen.set(look[0], look);
      line.setStyle({ color: look[1] });
    });
    key.replaceChildren();
    for (const [label, colour] of [...seen.values()].sort((a, b) => a[2] - b[2])) {
      const entry = element("div", key);
      element("span", entry, "", "swatch").style.background = colour;
      entry.append(label);
    }
  };
  choice.onchange();
  for (const [heading, layer] of Object.entries(marks)) {
    const label = element("label", element("div", box));
    const tick = Object.assign(element("input", label), { type: "checkbox" });
    element("span", label, "", "swatch dot").style.background = MARKS[heading];
    label.append(heading);
    tick.onchange = () => (tick.checked ? layer.addTo(map) : layer.remove());
    tick.checked = heading === "Suspicious places" || layer.getLayers().length <= ITEMS_LISTED;
    tick.onchange();
  }
  element("div", box, "Click a link for its values.");
  element("div", box, "Zoom in for directions.");
  L.DomEvent.disableClickPropagation(box);
  Object.assign(L.control({ position: "topright" }), { onAdd: () => box }).addTo(map);
}

function listItem(parent, [text, lon, lat]) {
  if (lon === null) return element("p", parent, text);
  element("button", parent, text).onclick = () => {
    map.setView([lat, lon], 17, { animate: false });
    map.openPopup(element("div", undefined, text), [lat, lon]);
  };
}

function addPanel() {
  const panel = element("aside", document.body, undefined, "report");
  element("h1", panel, data.title);
  data.facts.forEach((fact) => element("p", panel, fact));
  const table = element("table", panel);
  data.table.forEach((cells, at) => {
    const row = element("tr", table);
    cells.forEach((cell) => element(at ? "td" : "th", row, cell));
  });
  for (const [heading, kinds] of Object.entries(data.sections).reverse()) {
    element("h2", panel, Object.keys(kinds).length ? heading : `${heading}: none`);
    for (const [kind, items] of Object.entries(kinds)) {
      let list = panel;
      if (heading !== "Read" && (items.length > 1 || items[0][1] !== null)) {
        list = element("details", panel);
        element("summary", list, `${kind}: ${items.length.toLocaleString("en")}`);
      }
      items.slice(0, ITEMS_LISTED).forEach((item) => listItem(list, item));
      if (items.length > ITEMS_LISTED) element("p", list, "The text report lists the rest.");
    }
  }
}

addPanel();
map.setMaxZoom(20);
map.attributionControl.addAttribution(element("span", undefined, data.attribution).innerHTML);
const { lines, renderer } = drawLinks();
showArrows(lines, renderer);
addKey(lines, drawMarks(renderer));
