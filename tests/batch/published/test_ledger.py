import re

import pandas as pd
import pytest
from helpers import ROOT

from kinweight.batch.published.ledger import count_statuses, judge, published_values

CURRENT = pd.read_csv(ROOT / "docs/ledger.csv")


def test_status_follows_from_the_tolerance():
    published = pd.DataFrame(
        {"mark": ["", "", "tuned", "tuned", "not checkable"], "reason": ["why"] * 5}, index=list("abcde")
    ).assign(model="m", claim="c", published=1.0, tolerance=0.1, our_error=0.01)
    computed = {"a": 1.09, "b": 1.12, "c": 0.95, "d": float("nan")}
    ledger = judge(published, computed, quick=False)
    assert ledger["status"].tolist() == [
        "reproduced",
        "not reproduced",
        "tuned",
        "not reproduced",
        "not checkable",
    ]
    assert (ledger["reason"] != "").tolist() == [False, True, True, True, True]
    assert judge(published, computed, quick=True)["status"]["b"] == "reproduced"
    with pytest.raises(RuntimeError, match="'d'"):
        judge(published, {"a": 1, "b": 1, "c": 1}, quick=False)


def test_the_ledger_in_the_docs_is_of_the_published_values():
    columns = ["model", "claim", "published", "tolerance"]
    pd.testing.assert_frame_equal(CURRENT[columns], published_values()[columns].reset_index(drop=True))


def test_the_readme_gives_the_ledgers_counts():
    counts = count_statuses(CURRENT).iloc[-1]
    stated = re.findall(
        r"(\d+)\s+(?:are\s+)?((?:not\s+)?(?:reproduced|tuned|checkable))", (ROOT / "README.md").read_text()
    )
    assert {" ".join(status.split()): int(count) for count, status in stated} == counts.drop(
        "model"
    ).to_dict()


@pytest.mark.slow
def test_the_quick_report_keeps_all_that_the_full_one_reproduces(kinweight, tmp_path):
    assert kinweight("reproduce", "--quick", "--jobs", 1, "--out", "r").exit_code == 0
    ledger = pd.read_csv(tmp_path / "r/ledger.csv")
    kept = CURRENT["status"].isin(["reproduced", "tuned"])
    assert ledger["status"][kept].equals(CURRENT["status"][kept])
    assert ledger["reason"][ledger["status"].str.startswith("not")].notna().all()
    html = (tmp_path / "r/report.html").read_text(encoding="utf-8")
    assert len(re.findall('src="data:image/png', html)) == html.count("src=") >= 22
