"""The web map, in a real browser that can look up no host."""

import io
import json
import re
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote

import folium
import pytest
from PIL import Image

from geowind.errors import InputError
from geowind.frame import Frame
from geowind.writers.result import Result
from geowind.writers.web.page import base_maps
from tests.desktop import program
from tests.writers.solved_jobs import AWKWARD, frame_at, solved

PROBE = Path(__file__).with_name("probe.js").read_text("utf-8")
WATCH = "<script>const errors = []; onerror = (message) => { errors.push(message); };</script>"
OFFLINE = (
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
)


@pytest.fixture(scope="module")
def browse(tmp_path_factory):
    browser = program("chromium", "chromium-browser", "google-chrome")
    folder = tmp_path_factory.mktemp("browser")

    def seen_in(html):
        page = folder / "map.html"
        page.write_text(
            html.replace("<head>", f"<head>{WATCH}<script>{PROBE}</script>", 1), "utf-8"
        )
        options = ("--headless", "--no-sandbox", "--disable-gpu", "--window-size=1300,900")
        dump = (f"--user-data-dir={folder / 'profile'}", "--virtual-time-budget=5000", "--dump-dom")
        run = subprocess.run(
            [browser, *options, *OFFLINE, *dump, page.as_uri()], capture_output=True, timeout=120
        )
        seen = re.search(r'data-seen="([^"]*)"', run.stdout.decode())
        assert seen, run.stderr.decode()
        return json.loads(unquote(seen[1]))

    return seen_in


@pytest.fixture(scope="module")
def seen(browse, written):
    return browse((written / "map.html").read_text("utf-8"))


@pytest.mark.slow
def test_the_design_draws_although_no_tile_loads(seen):
    assert seen["tiles"] and not seen["loadedTiles"]
    assert (seen["errors"], seen["turbines"]) == ([], 4)
    assert sorted(seen["labels"]) == ["S1", "T1", "T2", "T3", "T4"]
    assert seen["scale"].endswith("m")


@pytest.mark.slow
def test_the_panel_has_the_figures_the_legend_and_the_rose(seen):
    for text in ("29.9 GWh/year", "Turbine yield (GWh/year)", "large (400 A)", "Wind rose"):
        assert text in seen["panel"]


@pytest.mark.slow
def test_switches_show_and_hide_layers(seen):
    assert {"Satellite", "No base map", "Cables", "Roughness", "Relief"} < set(seen["switches"])
    assert (seen["overlays"], seen["colourBars"]) == (2, ["Wakes"])  # Relief is on from the start.
    assert seen["labelsWithoutTurbines"] == ["S1"]


@pytest.mark.slow
def test_a_pop_up_gives_figures_with_units(seen):
    assert "T1" in seen["popup"] and "After wakes\t8.00 GWh/year" in seen["popup"]


@pytest.mark.slow
def test_added_layers_are_drawn_labelled_and_explained(browse, extended):
    page = (extended / "map.html").read_text("utf-8")
    seen = browse(page)
    assert seen["errors"] == []
    assert {"Met masts", "Deer fences", "Protected habitats", "Icing"} < set(seen["switches"])
    assert {"#ffcc00", "#cc0000", "#00aa55", "#aa00ff", "#0055ff"} < set(seen["paints"])
    assert {"M1", "M2", "M3", "7"} < set(seen["labels"])
    for text in ("Mast height (m)", "Deer fence", "Habitat type", "heath"):
        assert text in seen["panel"]
    assert "Met mast M2" in page and "100.0 m" in page


@pytest.mark.slow
def test_the_folium_map_shows_what_the_written_page_does(browse, seen):
    page = Result(solved(credits="Survey by Ana")).map()
    assert browse(page.get_root().render()) == seen
    (south, west), (north, east) = page.get_bounds()
    assert south < 55 < north and west < 8 < east


@pytest.mark.slow
@pytest.mark.parametrize("own_control", [False, True])
def test_one_set_of_switches_lists_our_layers_and_the_users(browse, seen, own_control):
    page = Result(solved()).map()
    masts = folium.FeatureGroup("Masts").add_to(page)
    folium.Marker([55, 8]).add_to(masts)
    if own_control:
        folium.LayerControl(collapsed=False).add_to(page)
    assert page._repr_html_()
    extended = browse(page.get_root().render())
    assert extended["switches"] == [*seen["switches"], "Masts"]
    assert (extended["errors"], extended["markers"]) == ([], 1)
    for part in ("colourBars", "overlays", "labelsWithoutTurbines"):
        assert extended[part] == seen[part]


@pytest.mark.slow
def test_the_default_background_needs_no_account_and_has_its_own_zoom_limit(seen):
    assert all("opentopomap.org" in tile for tile in seen["tiles"])
    (shown,) = [base_map for base_map in base_maps("light") if base_map.shown]
    assert shown.options["maxNativeZoom"] == 17
    assert "CC-BY-SA" in shown.options["attribution"]


@pytest.mark.slow
def test_writing_a_result_imports_only_the_libraries_that_it_uses(tmp_path):
    code = (
        "import sys; from geowind.writers.result import Result;"
        "from tests.writers.solved_jobs import solved;"
        "Result(solved('energy')).write(sys.argv[1]); print(*sys.modules)"
    )
    root = Path(__file__).parents[2]
    imported = subprocess.check_output([sys.executable, "-c", code, tmp_path], cwd=root, text=True)
    assert not {"folium", "rasterio", "reportlab.graphics.charts"} & set(imported.split())


@pytest.mark.slow
def test_names_stay_text(browse, awkward):
    seen = browse((awkward / "map.html").read_text("utf-8"))
    assert (seen["errors"], seen.get("ran"), seen["title"]) == ([], None, AWKWARD)
    assert f"{AWKWARD}\t{AWKWARD}" in seen["popup"]
    assert AWKWARD in seen["panel"] and "<i>{{x}}" in seen["panel"]


@pytest.mark.slow
def test_a_local_design_is_a_flat_plan_that_takes_the_users_own_markers(browse):
    page = Result(solved(frame=Frame.local())).map()
    folium.Marker([100, 100], popup="Mast").add_to(page)
    seen = browse(page.get_root().render())
    assert seen["markers"] == 1
    assert (seen["errors"], seen["turbines"], seen["tiles"], seen["overlays"]) == ([], 4, [], 2)


class Tiles(BaseHTTPRequestHandler):
    def do_GET(self):
        png = io.BytesIO()
        Image.new("RGB", (256, 256), "white").save(png, "PNG")
        self.send_response(200)
        self.end_headers()
        self.wfile.write(png.getvalue())

    def log_message(self, *_):
        pass


@pytest.mark.slow
def test_the_users_own_tiles_load_even_across_the_antimeridian(browse):
    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        host = f"http://127.0.0.1:{server.server_port}/"
        job = solved(frame=frame_at(179.997, -17), tiles=host + "{z}/{x}/{y}.png")
        try:
            seen = browse(Result(job).map().get_root().render())
        finally:
            server.shutdown()
    assert seen["loadedTiles"] and all(tile.startswith(host) for tile in seen["tiles"])
    assert (seen["turbines"], len(seen["labels"])) == (4, 5)


def test_without_tiles_the_page_names_nothing_to_fetch():
    page = Result(solved(tiles="none")).map()
    assert isinstance(page, folium.Map)
    html = page.get_root().render()
    assert not re.search(r"<script[^>]* src=|<link |url\((?![\"']?(data:|#))|L\.tileLayer\(", html)
    assert "{z}" not in html


@pytest.mark.parametrize("tiles", ["satelite", "https://tiles.invalid/{z}/{x}.png"])
def test_a_faulty_tile_source_is_refused_before_the_search(tiles):
    with pytest.raises(InputError, match="satellite, openstreetmap, none, or a tile URL"):
        solved(tiles=tiles)


@pytest.mark.slow
def test_a_rasters_contours_and_key_come_on_with_it(browse, explained):
    seen = browse((explained / "map.html").read_text("utf-8"))
    assert seen["errors"] == []
    for text in ("Breaches (1)", "T3 is <near> T4", "houses, 400 m setback", "Rotor sweep"):
        assert text in seen["panel"]
    assert "2 lx" not in seen["labels"] and "Glare" not in seen["panel"]
    assert {"1 lx", "2 lx", "Mast"} < set(seen["withGlare"]["labels"])
    for text in ("2 or more", "2 lux: the limit", "Measured at dusk."):
        assert text in seen["withGlare"]["panel"]
