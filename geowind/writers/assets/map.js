/* Finishes geowind's web map: pop-ups, labels that never overlap, a scale bar and the view. */

// For markers and pop-ups that users add with folium, which expects jQuery and Leaflet's images.
window.$ ??= (html) => document.createRange().createContextualFragment(html).children;
L.Icon.Default.prototype._getIconUrl = (part) => (part === "icon" ? geowindMarker : null);

function geowindFinish(map, groups, bounds) {
  const points = [], lines = [];
  for (const group of groups) {
    group.eachLayer((layer) => {
      // Pop-ups and labels arrive as HTML in which all of the user's text is escaped.
      layer.bindPopup(layer.feature.properties.popup, { minWidth: 230, maxHeight: 360 });
      if (layer.feature.properties.label !== undefined) points.push(layer);
      if (layer.feature.geometry.type === "LineString") lines.push(layer);
    });
  }
  points.sort((a, b) => b.feature.properties.major - a.feature.properties.major);

  const pane = map.createPane("labels");
  pane.style.zIndex = 620;
  const drawn = (layers) => layers.filter((layer) => map.hasLayer(layer));
  const redraw = () => geowindLabel(map, drawn(points), drawn(lines), pane);
  map.on("zoomstart", () => pane.replaceChildren());
  map.on("moveend", redraw);
  map.on("overlayadd overlayremove", (event) => {
    for (const group of groups) if (map.hasLayer(group)) group.bringToFront();
    for (const bar of document.querySelectorAll("[data-overlay]")) {
      if (bar.dataset.overlay === event.name) bar.hidden = event.type === "overlayremove";
    }
    setTimeout(redraw);
  });

  L.control.scale({ imperial: false, maxWidth: 160 }).addTo(map);
  map.invalidateSize();
  const switches = map.getSize().x > 700 ? 190 : 30;
  const closest = map.options.crs === L.CRS.Simple ? 0 : 16;
  map.fitBounds(bounds, {
    paddingTopLeft: [50, 40], paddingBottomRight: [switches, 50], maxZoom: closest, animate: false,
  });
}

/* Sizes the turbines in view to the room that they have, and labels those with room to spare. */
function geowindLabel(map, points, lines, pane) {
  const view = map.getBounds().pad(0.1);
  const shown = points.filter((point) => view.contains(point.getLatLng()));
  const places = shown.map((point) => map.latLngToLayerPoint(point.getLatLng()));
  const gaps = places.map((a) => Math.min(...places.map((b) => (a === b ? 1e9 : a.distanceTo(b)))));
  const usualGap = gaps.sort((a, b) => a - b)[gaps.length >> 1] ?? 1e9;
  const radius = Math.max(2.5, Math.min(6.5, 0.36 * usualGap));
  for (const point of points) point.setRadius?.(radius);

  const taken = places.map((at) => L.bounds(at.subtract([radius, radius]), at.add([radius, radius])));
  const segments = lines.filter((line) => view.intersects(line.getBounds())).flatMap((line) => {
    const route = line.getLatLngs().map((corner) => map.latLngToLayerPoint(corner));
    return route.slice(1).map((end, index) => [route[index], end]);
  });
  const isOnCable = (box) => segments.some(([a, b]) => L.LineUtil.clipSegment(a, b, box));
  pane.replaceChildren();
  shown.forEach((point, index) => {
    const { label, major } = point.feature.properties;
    if (!major && usualGap < 20) return;
    const element = L.DomUtil.create("div", major ? "geowind-label major" : "geowind-label", pane);
    element.innerHTML = label;
    const size = L.point(element.offsetWidth, element.offsetHeight);
    const sides = [[1, -1], [-1, -1], [1, 1], [-1, 1], [1, 0], [-1, 0], [0, -1], [0, 1]];
    const reaches = major ? [8, 14, 20] : [radius + 1, radius + 4];
    const boxes = reaches.flatMap((reach) => sides.map(([x, y]) => {
      const clear = x && y ? 0.7 * reach : reach;
      const middle = places[index].add([x * (clear + size.x / 2), y * (clear + size.y / 2)]);
      return L.bounds(middle.subtract(size.divideBy(2)), middle.add(size.divideBy(2)));
    }));
    const free = boxes.filter((it) => taken.every((other, i) => i === index || !it.overlaps(other)));
    const box = free.find((it) => !isOnCable(it)) ?? free[0];
    if (!box) return element.remove();
    L.DomUtil.setPosition(element, box.min.round());
    taken.push(box);
  });
}
