"""One finished heat: measured against reconciled values, suspect readings, and the check against tolerances."""

import streamlit as st

from app.pages.markup import Tone, chip, heading, notices, number, remark, table, titled
from app.shop import HeatReport
from bof.model import BAND_SIGMAS
from bof.plant import LADLE, OPTIONAL


def show(report: HeatReport) -> None:
    review, check = report.review, report.check
    if review is None:
        remark("This heat has no results yet.")
        return
    lines: list[tuple[str, Tone]] = [(note.text, "warning") for note in review.notes if note.kind != "assumed"]
    lines += [(suspect.text, "warning") for suspect in review.suspects]
    lines += [(alarm.text, "warning") for alarm in review.alarms]
    if check:
        lines.insert(0, (check.text, "good" if check.consistent else "bad"))
    notices(lines)
    if review.reconciled:
        heading("Measured and reconciled", "Reconciled values close every balance")
        marks = {other: chip("suspect too") for suspect in review.suspects for other in suspect.alternatives}
        marks |= {suspect.column: chip("suspect", "warning") for suspect in review.suspects}
        rows = []
        for column, value in review.reconciled.items():
            measured, predicted = review.measured.get(column), review.predicted.get(column)
            if column in OPTIONAL and measured is None:
                continue
            expected = ""
            if predicted is not None:
                reach = BAND_SIGMAS * review.predicted_sigmas[column]
                expected = f"{number(column, predicted)} ± {number(column, reach)}"
            change = "" if measured is None else number(column, value - measured, signed=True)
            mark = marks.get(column, "")
            rows.append((titled(column), number(column, measured), number(column, value), change, expected, mark))
        for column in (column for column in LADLE if column in review.predicted):
            reach = BAND_SIGMAS * review.predicted_sigmas[column]
            expected = f"{number(column, review.predicted[column])} ± {number(column, reach)}"
            rows.append((titled(column), number(column, report.stored.heat.get(column)), "", "", expected, ""))
        header = ("", "Measured", "Reconciled", "Change", "Expected at the aim carbon", "")
        table("Measured and reconciled", header, rows, numeric=range(1, 5))
    if check:
        with st.expander("What the check against tolerances rests on"):
            notices((explanation.text, "plain") for explanation in check.suspects)
            remark(check.premises.text)
