// folium's markers and pop-ups expect jQuery, an icon plugin and image files, all from servers.
// These stand-ins let a user's own markers work with no network.

function pinImage(colour) {
  const shape = "M12.5 40C9 30 1 21 1 12.5a11.5 11.5 0 0 1 23 0C24 21 16 30 12.5 40z";
  const fill = CSS.supports("color", colour) ? colour : "#0072b2";
  return `data:image/svg+xml,${encodeURIComponent(
    `<svg xmlns="http://www.w3.org/2000/svg" width="25" height="41" viewBox="0 0 25 41">` +
      `<path d="${shape}" fill="${fill}" stroke="#fff" stroke-width="1.5"/>` +
      `<circle cx="12.5" cy="12.5" r="4.5" fill="#fff"/></svg>`,
  )}`;
}

function pinIcon(colour) {
  const anchors = { iconAnchor: [12, 41], popupAnchor: [1, -34], tooltipAnchor: [16, -28] };
  return L.icon({ iconUrl: pinImage(colour), iconSize: [25, 41], ...anchors });
}

function supportFolium() {
  L.Marker.prototype.options.icon = pinIcon("#0072b2");
  L.AwesomeMarkers ??= { icon: (options) => pinIcon(options.markerColor) };
  window.$ ??= (source) => {
    if (typeof source !== "string") return { ready: (then) => setTimeout(then) };
    return document.createRange().createContextualFragment(source.trim()).children;
  };
}
