"""Writes docs/reference/options.md from the options' declarations: python -m tests.options_page"""

from itertools import groupby

from geowind.options.commands import EVERY, SEARCHING
from geowind.options.settings import OPTIONS
from tests.farm import ROOT

PAGE = ROOT / "docs/reference/options.md"
HEADING = "| Option | Meaning | Commands |\n|---|---|---|\n"
OPENING = """# Options

<!-- Made by `python -m tests.options_page` from geowind/options. -->

Each option is also a keyword of the Python functions and a key of a project file, with `_` for `-`,
and a QGIS parameter in upper case. A command that needs an option is in bold. Money is in any one
currency; the defaults are round figures in euros, for the land or [the sea](../sea.md), so set
your own.
"""


def row(option):
    words = [option.help]
    if option.name == "objective":
        words += [f"`{job.name}`: {', '.join(job.objectives)}." for job in SEARCHING]
        words.append("The first is the default.")
    if option.choices:
        words.append(f"Names: {', '.join(f'`{name}`' for name in option.choices)}.")
    if option.default not in (None, ()) and option.kind != "flag":
        words.append(f"Default: `{option.default_text}`.")
    jobs = [f"**{job.name}**" if job in option.required else job.name for job in option.commands]
    takers = "all" if jobs == [job.name for job in EVERY] else ", ".join(jobs)
    return f"| `{option.flag}` | {' '.join(words)} | {takers} |\n"


def options_page():
    titles = list(dict.fromkeys(option.group for option in OPTIONS.values()))
    ordered = sorted(OPTIONS.values(), key=lambda option: titles.index(option.group))
    return OPENING + "".join(
        f"\n## {title}\n\n{HEADING}" + "".join(map(row, group))
        for title, group in groupby(ordered, key=lambda option: option.group)
    )


if __name__ == "__main__":
    PAGE.write_text(options_page(), encoding="utf-8")
