"""Puts the report's pages together."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from importlib.metadata import version
from pathlib import Path

from reportlab import platypus, rl_config
from reportlab.lib.pagesizes import A4
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, PageTemplate

from geowind.evaluation.records import SolvedJob
from geowind.writers.layers.farm import GRID_LINES, SUBSTATIONS, TRACKS, TURBINES
from geowind.writers.layers.impacts import RECEPTORS
from geowind.writers.report import chapters, check_chapters
from geowind.writers.report.maps.sheet import Sheet, chapter_map, map_pages
from geowind.writers.report.maps.view import Scene
from geowind.writers.report.text import HEADING, REGULAR, WIDTH, draw_text, paragraph, parsed_colour
from geowind.writers.shared.figures import Summary
from geowind.writers.shared.layer_spec import MapLayers, features_of
from geowind.writers.shared.legend import wind_rose
from geowind.writers.shared.notes import flow_note
from geowind.writers.shared.overlays import Overlay
from geowind.writers.shared.symbology import GREY
from geowind.writers.shared.text import shortened

_MARGIN = 15 * mm
_HEIGHT = A4[1] - 2 * _MARGIN
_ONE_AT_A_TIME = threading.Lock()


@contextmanager
def sole_use_of_reportlab() -> Iterator[None]:
    """Its fonts and settings are shared by the whole process, so a PDF is made within this.

    Its ASCII encoding of pictures is switched off meanwhile: it is slow, and makes files larger.
    """
    with _ONE_AT_A_TIME:
        before = rl_config.useA85
        rl_config.useA85 = 0
        try:
            yield
        finally:
            rl_config.useA85 = before


def write_pdf(path: Path, story: Sequence[Flowable], title: str) -> None:
    """Each `Sheet` in the story gets a page of its own size. The rest flows over A4 pages."""
    made = f"Made with geowind {version('geowind')} on {date.today().isoformat()}"

    def footer(canvas: Canvas, document: BaseDocTemplate) -> None:
        page = f"{shortened(title, 50)}  |  Page {document.page}"
        draw_text(canvas, _MARGIN, 10 * mm, made, 7, colour=GREY)
        draw_text(canvas, _MARGIN + WIDTH, 10 * mm, page, 7, anchor=1, colour=GREY)

    text_frame = Frame(_MARGIN, _MARGIN, WIDTH, _HEIGHT, 0, 0, 0, 0)
    text_page = PageTemplate("text", [text_frame], onPage=footer, pagesize=A4)
    templates: list[PageTemplate] = []
    paged: list[Flowable] = []
    current = None
    for part in story:
        template = _sheet_page(part, len(templates)) if isinstance(part, Sheet) else text_page
        if template not in templates:
            templates.append(template)
        if current not in (None, template):
            paged += [platypus.NextPageTemplate(template.id), platypus.PageBreak()]
        current = template
        paged.append(part)
    BaseDocTemplate(
        str(path),
        pagesize=templates[0].pagesize,
        pageTemplates=templates,
        title=title,
        author="",
        subject="",
        creator="geowind",
        initialFontName=REGULAR,
        enforceColorSpace=parsed_colour,
    ).build(paged)


def _sheet_page(sheet: Sheet, number: int) -> PageTemplate:
    frame = Frame(0, 0, sheet.width, sheet.height, 0, 0, 0, 0)
    return PageTemplate(f"sheet {number}", [frame], pagesize=(sheet.width, sheet.height))


@sole_use_of_reportlab()
def write_report(
    path: Path, solved: SolvedJob, layers: MapLayers, overlays: Sequence[Overlay], summary: Summary
) -> None:
    scene = Scene.of(layers, solved.inputs.frame)
    raster_maps = {
        overlay.spec.title: chapter_map(solved, scene, overlay)
        for overlay in overlays
        if overlay.spec.in_report == "chapter"
    }
    receptors = features_of(layers, RECEPTORS)
    parts = {
        "Breaches of the rules": check_chapters.breaches(summary),
        "Land": chapters.land(summary),
        "Turbine positions": check_chapters.positions(solved),
        "Distances": check_chapters.separations(solved.distances),
        "Noise": check_chapters.noise(solved, receptors),
        "Shadow flicker": check_chapters.flicker(solved, receptors),
        "Flicker calendars": check_chapters.calendars(solved, receptors),
        "Visibility": check_chapters.visibility(solved, receptors),
        "Wind": chapters.wind(wind_rose(solved), flow_note(solved)),
        "Energy and losses": chapters.energy(summary, features_of(layers, TURBINES)),
        "P50 to P99": chapters.exceedance(summary),
        "Turbulence": check_chapters.turbulence(solved),
        **raster_maps,
        "Bill of cables": chapters.cables(summary),
        "Substations": chapters.substations(features_of(layers, SUBSTATIONS)),
        "Access tracks": chapters.tracks(summary, features_of(layers, TRACKS)),
        "Line to the grid": chapters.grid_lines(summary, features_of(layers, GRID_LINES)),
        "Costs": chapters.costs(summary),
        "The gain from placing turbines and cables together": chapters.joint_gain(summary),
        "Convergence of the search": chapters.convergence(summary),
        "How the inputs were read": chapters.inputs(summary),
        "Assumptions": chapters.assumptions(summary),
        "Warnings": chapters.warnings(summary),
    }
    story = map_pages(solved, scene, overlays, summary)
    for heading, content in parts.items():
        story += chapter(heading, content)
    write_pdf(path, story, solved.title)


def chapter(heading: str, content: Sequence[Flowable]) -> list[Flowable]:
    """A short chapter is kept on one page. A long table starts wherever some of it fits."""
    if not content:
        return []
    parts = [paragraph(heading, HEADING), *content]
    if isinstance(content[0], platypus.Table) and content[0].wrap(WIDTH, _HEIGHT)[1] > _HEIGHT / 2:
        return [platypus.CondPageBreak(_HEIGHT / 5), *parts]
    return [platypus.KeepTogether(parts)]
