"""Model files in both directions, the command, and the examples of the docs."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pastur


def command(folder, line):
    program = Path(sys.executable).with_name("pastur")
    return subprocess.run(
        [program, *line.split()], cwd=folder, capture_output=True, text=True, check=True
    ).stdout


def assert_same(found, printed):
    cells = np.array([line.split(",") for line in printed.splitlines()]).reshape(np.shape(found))
    if found.dtype.kind == "f":
        assert_allclose(found, cells.astype(float), rtol=1e-9, atol=1e-12)
    else:
        assert_array_equal(found.astype(str), cells)


@pytest.mark.parametrize("has_names", [False, True])
@pytest.mark.parametrize(
    ("kind", "target"),
    [
        (pastur.LogisticRegression, "two"),
        (pastur.LogisticRegression, "three"),
        (pastur.LinearSVC, "three"),
        (pastur.Ridge, "several"),
        (pastur.RidgeCV, "real"),
        (pastur.PoissonRegressor, "counts"),
    ],
)
def test_the_command_and_load_read_what_save_writes(x, targets, tmp_path, kind, target, has_names):
    frame = pd.DataFrame(x, columns=list("abcdef"))
    frame.to_csv(tmp_path / "x.csv", index=False)
    np.save(tmp_path / "x.npy", x)
    rows = frame if has_names else x
    estimator = kind().fit(rows, targets[target])
    estimator.save(tmp_path / "model")
    assert_same(
        estimator.predict(rows), command(tmp_path, f"predict model x.{'csv' if has_names else 'npy'}")
    )

    loaded = pastur.load(tmp_path / "model")
    assert_array_equal(loaded.predict(rows), estimator.predict(rows))
    loaded.save(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == (tmp_path / "model").read_bytes()


@pytest.mark.parametrize("start", [pd.Timestamp("2021-03-04"), 1_700_000_000_000])
def test_load_reads_times_as_the_command_does(x, targets, tmp_path, start):
    step = 86_400_000 if isinstance(start, int) else pd.Timedelta(days=1)
    frame = pd.DataFrame({"a": x[:, 0], "time": [start + k * step for k in range(len(x))]})
    frame.assign(y=targets["real"]).to_csv(tmp_path / "data.csv", index=False)
    command(tmp_path, "fit data.csv -o model")
    assert_same(pastur.load(tmp_path / "model").predict(frame), command(tmp_path, "predict model data.csv"))


@pytest.mark.parametrize(
    ("options", "target", "kind"),
    [
        ("--standardize --drop town", "real", pastur.Ridge),
        ("--loss multinomial --drop town", "two", pastur.LogisticRegression),
        ("--loss logistic --drop town", "three", pastur.StoredModel),
        ("--rbf 0.1 --components 30", "two", pastur.StoredModel),
        ("--loss poisson --offset b", "counts", pastur.StoredModel),
    ],
)
def test_load_predicts_as_the_command_does(x, targets, tmp_path, options, target, kind):
    columns = {"a": x[:, 0], "b": x[:, 1], "town": ["Ayr", "Ely, Isle of", "Rye"] * 40}
    pd.DataFrame(columns | {"y": targets[target]}).to_csv(tmp_path / "data.csv", index=False)
    command(tmp_path, f"fit data.csv -o model {options}")
    model = pastur.load(tmp_path / "model")
    assert type(model) is kind
    if "town" in options:
        del columns["town"]
    for frame in (pd.DataFrame(columns), pl.DataFrame(columns)):
        assert_same(model.predict(frame), command(tmp_path, "predict model data.csv"))
        if hasattr(model, "classes_"):
            lines = command(tmp_path, "predict model data.csv --probabilities").splitlines()[1:]
            assert_same(model.predict_proba(frame), "\n".join(line.partition(",")[2] for line in lines))


def test_failures_are_exceptions_and_exit_statuses(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        pastur.load(tmp_path / "absent")
    (tmp_path / "model").write_text("{}")
    with pytest.raises(ValueError, match="no sound model"):
        pastur.load(tmp_path / "model")
    for line, status in [("inspect model", 1), ("fit", 2)]:
        with pytest.raises(subprocess.CalledProcessError) as failure:
            command(tmp_path, line)
        assert failure.value.returncode == status


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_run(page, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (Path(__file__).parents[2] / page).read_text(), re.DOTALL)
    assert blocks
    (tmp_path / "example.py").write_text("\n".join(blocks))
    subprocess.run([sys.executable, "-W", "error", "example.py"], cwd=tmp_path, check=True)


def test_load_gives_a_wide_sparse_model_all_its_columns(tmp_path):
    (tmp_path / "data").write_text("1 3:2 40000:1\n-1 7:1\n1 3:1\n-1 7:2\n")
    command(tmp_path, "fit data --l1-ratio 1 --lambda 0.05 --standardize -o model")
    rows = np.zeros((2, 40000))
    rows[[0, 1], [2, 6]] = 1
    assert '"indices"' in (tmp_path / "model").read_text()
    assert list(pastur.load(tmp_path / "model").predict(rows)) == [1, -1]
