"""Writing small inputs, and reading them with their notes."""

import openpyxl

from dispatchgym.envs.formats.notes import taking_notes
from support import make_problem


def folder(path, **tables):
    """Each table is a text whose rows end at `|`."""
    for name, text in tables.items():
        (path / f"{name}.csv").write_text(text.replace("|", "\n") + "\n", "utf-8")
    return path if len(tables) > 1 else path / f"{name}.csv"


def workbook(path, change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name.replace("_", " "))
        for row in rows:
            sheet.append(row)
    if change:
        change(book.worksheets[0])
    book.save(path / "book.xlsx")
    return path / "book.xlsx"


def read(plant, path, **settings):
    """The instance, and all that is said about reading it."""
    with taking_notes() as reading:
        instance = make_problem(plant, path, **settings).instance
    return instance, "\n".join(f"{kind} {line}" for kind, line in reading.summary())


def routes(shop):
    """For each job its operations, each as its time on each machine."""
    steps = [{} for _ in shop.operation_job]
    for step, machine, time in zip(
        shop.option_operation, shop.option_machine, shop.option_time, strict=True
    ):
        steps[step][shop.machine_names[machine]] = shop.in_units(time)
    jobs = {name: [] for name in shop.job_names}
    for job, step in zip(shop.operation_job, steps, strict=True):
        jobs[shop.job_names[job]].append(step)
    return jobs
