"""The plan of a sheet, as the QGIS plugin is given it."""

from itertools import combinations

import pytest
import shapely

from geowind.options.settings import OPTIONS
from geowind.writers.shared.page import Page, plan_for_qgis

PARTS = (
    *("heading", "frame", "scale_bar", "caption", "north_arrow"),
    *("figures", "legend", "inset", "title_block"),
)


def outline(box):
    return shapely.box(box.left, box.top, box.right, box.bottom)


def test_the_parts_of_every_page_keep_the_margin_and_do_not_overlap():
    for page in plan_for_qgis()["pages"]:
        width, height = page["size"]
        assert all(page[part].width > 0 and page[part].height > 0 for part in PARTS)
        outlines = [outline(page[part]) for part in PARTS]
        assert shapely.total_bounds(outlines) == pytest.approx([10, 10, width - 10, height - 10])
        assert all(one.intersection(other).area < 1e-9 for one, other in combinations(outlines, 2))


def test_there_is_a_page_for_each_choice_of_the_options():
    plan = plan_for_qgis()
    assert plan["papers"] == list(OPTIONS["paper"].choices)
    assert plan["orientations"] == list(OPTIONS["orientation"].choices)


@pytest.mark.parametrize(("needs", "widths"), [([50, 100], [70, 120]), ([95, 285], [47.5, 142.5])])
def test_cells_fill_the_190_mm_of_upright_a4(needs, widths):
    first, second = Page("a4", "portrait").cells(needs)
    assert [first.width, second.width] == pytest.approx(widths)
    assert (first.left, second.left) == pytest.approx((10, first.right))
