"""A child process of `compile_ahead`. Its arguments are the cache's folder and some rehearsals."""

from __future__ import annotations

import gc
import os
import sys
import threading


def main(folder: str, *names: str) -> None:
    _end_with_parent()
    gc.disable()  # numba keeps nearly all that it makes, so looking for garbage only costs time.

    from geowind.compiling.ahead import mark_rehearsed
    from geowind.compiling.rehearsals import REHEARSALS
    from geowind.energy.maps import wake_field
    from geowind.kernels.cache import code_store
    from geowind.model.budget import Budget
    from geowind.prepared.site import PreparedSite
    from geowind.search import find_design

    store = code_store()
    if str(store.folder) != folder:
        sys.exit(
            f"The parent process looks in {folder}, and would not find code in {store.folder}."
        )
    for name in names:
        site = PreparedSite(REHEARSALS[name].settings(), REHEARSALS[name].inputs())
        design = find_design(site, Budget(effort=site.settings.effort))
        if design.energy:
            wake_field(site.energy, design.layout)
        if store.write_error is None:
            mark_rehearsed(name)


def _end_with_parent() -> None:
    """The parent holds this process's input open, so it closes however the parent ends."""
    # On Windows, a library cannot load while a thread waits on the standard input itself.
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def watch() -> None:
        os.read(pipe, 1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    main(*sys.argv[1:])
    os._exit(0)  # The parent is waiting, and Python would take a second to take numba apart.
