/* Draws geowind's web map: layers, pop-ups, labels that never overlap, a scale bar and the view.

Each feature's properties say all that is needed of it. Their HTML has the user's text escaped.
  style   The options of its Leaflet path.
  popup   The HTML of its pop-up.
  label   If it has one: its `html`, the position that it `names`, and whether it is `major`.
          That of a line runs `along` it.
  faint   Whether labels may lie across it.
  icon    For a marker that is no circle: the options of an L.divIcon.
  shrinks Whether its circle shrinks where the features crowd.
*/

// For markers and pop-ups that users add with folium, which expects jQuery and Leaflet's images.
window.$ ??= (html) => document.createRange().createContextualFragment(html).children;
L.Icon.Default.prototype._getIconUrl = (part) => (part === "icon" ? geowindMarker : null);

/* Returns the control with the switches, and the Leaflet layer of each switch. */
function geowindDraw(map, { baseMaps, layers, pictures, bounds }) {
  const switches = L.control.layers({}, {}, { collapsed: false, autoZIndex: false });
  const backgrounds = baseMaps.map(({ title, url, options, shown }) => {
    const background = url ? new L.TileLayer(url, options) : L.featureGroup();
    switches.addBaseLayer(background, title);
    return shown ? background.addTo(map) : background;
  });
  map.createPane("subject").style.zIndex = 610; // Above the markers, so that none hides a turbine.
  const groups = layers.map(({ title, features, shown }) => {
    const group = geowindLayer(features);
    switches.addOverlay(group, title);
    return shown ? group.addTo(map) : group;
  });
  const images = pictures.map(({ title, url, bounds, shown, background }, order) => {
    const className = background ? "geowind-background" : "";
    const image = L.imageOverlay(url, bounds, { pane: "tilePane", zIndex: 100 + order, className });
    switches.addOverlay(image, title);
    geowindShowKey(title, shown);
    return shown ? image.addTo(map) : image;
  });
  // A raster's own layers are on while it, or another raster that lists them, is.
  const followRaster = (image) => {
    const wanted = pictures.flatMap((it, index) => (map.hasLayer(images[index]) ? it.layers : []));
    for (const title of pictures[images.indexOf(image)]?.layers ?? []) {
      const group = groups[layers.findIndex((it) => it.title === title)];
      if (group) wanted.includes(title) ? group.addTo(map) : group.remove();
    }
  };
  switches.addTo(map);

  const features = groups.flatMap((group) => group.getLayers());
  const pane = map.createPane("labels");
  pane.style.zIndex = 620; // Above the markers, and below the pop-ups.
  const redraw = () => geowindRedraw(map, features.filter((it) => map.hasLayer(it)), pane);
  map.on("zoomstart", () => pane.replaceChildren());
  map.on("moveend", redraw);
  map.on("overlayadd overlayremove", (event) => {
    // Leaflet puts a layer that is switched on above the rest, so the order is restored.
    for (const group of groups) if (map.hasLayer(group)) group.bringToFront();
    geowindShowKey(event.name, event.type === "overlayadd");
    setTimeout(() => {
      followRaster(event.layer);
      redraw();
    });
  });

  L.control.scale({ imperial: false, maxWidth: 160 }).addTo(map);
  map.invalidateSize();
  const roomForSwitches = map.getSize().x > 700 ? 190 : 30;
  map.fitBounds(bounds, {
    paddingTopLeft: [50, 40],
    paddingBottomRight: [roomForSwitches, 50],
    maxZoom: map.options.crs === L.CRS.Simple ? 0 : 16,
    animate: false,
  });
  return { switches, layers: [...backgrounds, ...groups, ...images] };
}

/* Shows or hides what the panel says of one layer or raster. */
function geowindShowKey(title, shown) {
  for (const key of document.querySelectorAll("[data-overlay], [data-layer]")) {
    if ((key.dataset.overlay ?? key.dataset.layer) === title) key.hidden = !shown;
  }
}

function geowindLayer(features) {
  return L.geoJson(features, {
    style: (feature) => feature.properties.style,
    smoothFactor: 0.5, // Leaflet's own 1 makes a rotor's circle lumpy.
    pointToLayer: ({ properties: { icon, style, shrinks } }, place) =>
      icon
        ? L.marker(place, { icon: L.divIcon(icon) })
        : L.circleMarker(place, { ...style, pane: shrinks ? "subject" : "overlayPane" }),
    onEachFeature: (feature, drawn) =>
      drawn.bindPopup(feature.properties.popup, { minWidth: 230, maxHeight: 360 }),
  });
}

/* Sizes the circles in view to the room that they have, and labels what has room to spare. */
function geowindRedraw(map, features, pane) {
  const SMALLEST_RADIUS = 2.5;
  const RADIUS_PER_GAP = 0.36;
  const LEAST_GAP_FOR_LABELS = 20;
  const view = map.getBounds().pad(0.1);
  const properties = (feature) => feature.feature.properties;

  const circles = features.filter((it) => properties(it).shrinks && view.contains(it.getLatLng()));
  const gap = geowindUsualGap(circles.map((it) => map.latLngToLayerPoint(it.getLatLng())));
  for (const circle of circles) {
    const fullRadius = properties(circle).style.radius;
    circle.setRadius(Math.max(SMALLEST_RADIUS, Math.min(fullRadius, RADIUS_PER_GAP * gap)));
  }

  const labels = features
    .filter((it) => properties(it).label && !properties(it).label.along)
    .filter((it) => view.contains(properties(it).label.names))
    .map((it) => ({
      ...properties(it).label,
      place: map.latLngToLayerPoint(properties(it).label.names),
      radius: it.getRadius?.() ?? (properties(it).icon?.iconSize[0] ?? 0) / 2,
    }))
    .sort((a, b) => b.major - a.major);
  const lines = features
    .filter((it) => it.feature.geometry.type.endsWith("LineString") && !properties(it).faint)
    .filter((it) => view.intersects(it.getBounds()));
  const taken = geowindPlaceLabels(labels, geowindSegments(map, lines), pane, gap < LEAST_GAP_FOR_LABELS);
  const named = lines.filter((it) => properties(it).label?.along);
  for (const line of named.sort((a, b) => properties(b).label.major - properties(a).label.major)) {
    geowindLabelLine(map, line, pane, taken);
  }
}

/* Lays a line's label along each part of it that is in view, again and again on a long one. */
function geowindLabelLine(map, line, pane, taken) {
  const REPEAT = 450;
  const { html, major } = line.feature.properties.label;
  const corner = map.containerPointToLayerPoint([0, 0]);
  const screen = L.bounds(corner.add([20, 20]), corner.add(map.getSize()).subtract([20, 20]));
  const corners = line.getLatLngs();
  for (const part of L.LineUtil.isFlat(corners) ? [corners] : corners) {
    const route = part.map((it) => map.latLngToLayerPoint(it));
    let untilNext = 40;
    route.slice(1).forEach((end, index) => {
      const start = route[index];
      untilNext -= start.distanceTo(end);
      const middle = start.add(end).divideBy(2);
      const box = L.bounds(middle.subtract([18, 12]), middle.add([18, 12]));
      if (untilNext > 0 || !screen.contains(middle) || taken.some((it) => it.overlaps(box))) return;
      // A short piece says little of the line's course, so its neighbours count too.
      const reach = start.distanceTo(end) < 15 ? 3 : 0;
      const course = route[Math.min(index + 1 + reach, route.length - 1)].subtract(route[Math.max(index - reach, 0)]);
      const element = L.DomUtil.create("div", major ? "geowind-label bold" : "geowind-label", pane);
      element.innerHTML = html;
      const turn = Math.atan(course.y / course.x) || 0;
      element.style.transform = `translate(${middle.x}px, ${middle.y}px) translate(-50%, -50%) rotate(${turn}rad)`;
      taken.push(box);
      untilNext = REPEAT;
    });
  }
}

/* The median distance from a point to its nearest neighbour. */
function geowindUsualGap(places) {
  const gapAt = (a) => Math.min(...places.map((b) => (a === b ? Infinity : a.distanceTo(b))));
  const gaps = places.map(gapAt).sort((a, b) => a - b);
  return gaps[Math.floor(gaps.length / 2)] ?? Infinity;
}

/* The straight pieces of some lines, as pairs of points on the screen. */
function geowindSegments(map, lines) {
  const parts = lines.flatMap((line) => {
    const corners = line.getLatLngs();
    return L.LineUtil.isFlat(corners) ? [corners] : corners;
  });
  return parts.flatMap((corners) => {
    const route = corners.map((corner) => map.latLngToLayerPoint(corner));
    return route.slice(1).map((end, index) => [route[index], end]);
  });
}

/* Gives each label in turn a place clear of symbols and labels, and if possible of lines too. */
function geowindPlaceLabels(labels, segments, pane, onlyMajor) {
  const boxRound = (middle, half) => L.bounds(middle.subtract(half), middle.add(half));
  const crossesLine = (box) => segments.some(([a, b]) => L.LineUtil.clipSegment(a, b, box));
  const SIDES = [[1, -1], [-1, -1], [1, 1], [-1, 1], [1, 0], [-1, 0], [0, -1], [0, 1]];
  const taken = labels.map(({ place, radius }) => boxRound(place, [radius, radius]));
  pane.replaceChildren();
  labels.forEach(({ html, major, place, radius }, ownSymbol) => {
    if (onlyMajor && !major) return;
    const element = L.DomUtil.create("div", major ? "geowind-label major" : "geowind-label", pane);
    element.innerHTML = html;
    const half = L.point(element.offsetWidth / 2, element.offsetHeight / 2);
    const margins = major ? [1, 7, 13] : [1, 4];
    const boxes = margins.flatMap((margin) => SIDES.map(([x, y]) => {
      const reach = (radius + margin) * (x && y ? 0.7 : 1);
      return boxRound(place.add([x * (reach + half.x), y * (reach + half.y)]), half);
    }));
    const isFree = (box) => taken.every((other, index) => index === ownSymbol || !box.overlaps(other));
    const free = boxes.filter(isFree);
    const box = free.find((it) => !crossesLine(it)) ?? free[0];
    if (!box) return element.remove();
    L.DomUtil.setPosition(element, box.min.round());
    taken.push(box);
  });
  return taken;
}
