"""Tables that pandas, polars, pyarrow and two spreadsheet libraries wrote, beside the same table as CSV."""

import datetime
import decimal
import json
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

RANDOM = np.random.default_rng(0)
ROWS = 300


def gaps(values):
    return [None if RANDOM.random() < 0.1 else value for value in values]


FRAME = pd.DataFrame(
    {
        "size": gaps(RANDOM.normal(size=ROWS).round(6)),
        "rooms": pd.array(gaps(RANDOM.integers(-3, 9, ROWS)), dtype="Int16"),
        "new": RANDOM.random(ROWS) < 0.5,
        "town": gaps(RANDOM.choice(["Bath", "Café, Hill", 'the "Old" one'], ROWS)),
        "grade": pd.Categorical(RANDOM.choice(list("abc"), ROWS)),
        "sold": pd.to_datetime(RANDOM.integers(1.6e9, 1.7e9, ROWS), unit="s"),
        "day": [
            datetime.date(1960, 1, 1) + datetime.timedelta(int(k)) for k in RANDOM.integers(0, 9000, ROWS)
        ],
        "y": RANDOM.normal(size=ROWS).round(4),
    }
)
TYPED = FRAME.assign(
    single=RANDOM.normal(size=ROWS).astype(np.float32),
    large=RANDOM.integers(0, 2**32, ROWS).astype(np.uint32),
    price=gaps(decimal.Decimal(int(k)).scaleb(-2) for k in RANDOM.integers(-500, 500, ROWS)),
    zoned=FRAME["sold"].dt.tz_localize("Asia/Tokyo") + pd.Timedelta("250ms"),
)


def run(*arguments, status=0):
    done = subprocess.run(
        [sys.executable, "-m", "pastur", *map(str, arguments)], capture_output=True, text=True
    )
    assert done.returncode == status, done.stderr
    return done.stderr if status else done.stdout


def model(path, *options):
    run("fit", path, "--target", "y", "--standardize", "-o", path.parent / "model", *options)
    return json.loads((path.parent / "model").read_text())


def of_csv(frame, folder, index=False):
    frame.to_csv(folder / "table.csv", index=index)
    return model(folder / "table.csv")


def test_parquet_in_every_codec_and_from_every_writer(tmp_path):
    expected, path = of_csv(TYPED, tmp_path), tmp_path / "table"
    for options in [
        *({"compression": codec} for codec in [None, "snappy", "gzip", "brotli", "lz4", "zstd"]),
        {
            "row_group_size": 70,
            "data_page_version": "2.0",
            "use_dictionary": False,
            "store_decimal_as_integer": True,
        },
        {"use_deprecated_int96_timestamps": True, "write_page_checksum": True},
    ]:
        TYPED.to_parquet(path, **options)
        assert model(path) == expected, options
    pl.from_pandas(TYPED).write_parquet(path)
    assert model(path) == expected


def test_an_index_stands_first_as_in_csv(tmp_path):
    shuffled = FRAME.sample(frac=1, random_state=0)
    shuffled.to_parquet(tmp_path / "table")
    assert model(tmp_path / "table") == of_csv(shuffled, tmp_path, index=True)


def test_a_folder_of_parts_and_of_partitions(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "_SUCCESS").touch()
    for part in range(12):
        pq.write_table(
            pa.Table.from_pandas(FRAME).slice(25 * part, 25), tmp_path / "parts" / f"part-{part}.parquet"
        )
    assert model(tmp_path / "parts") == of_csv(FRAME, tmp_path)
    FRAME[["y"]].to_parquet(tmp_path / "parts" / "z.parquet")
    assert "z.parquet: this part has the columns" in run("fit", tmp_path / "parts", status=1)

    frame = FRAME[["grade", "size", "y"]].assign(grade=FRAME["grade"].astype(str) + "/é")
    frame.to_parquet(tmp_path / "hive", partition_cols=["grade"])
    assert model(tmp_path / "hive") == of_csv(frame.sort_values("grade", kind="stable"), tmp_path)


@pytest.mark.parametrize(
    ("cell", "what"), [([1, 2], "is nested"), ({"a": 1}, "is nested"), (b"\xff", "holds bytes")]
)
def test_a_column_that_fits_no_cell_is_named(tmp_path, cell, what):
    FRAME.assign(odd=[cell] * ROWS).to_parquet(tmp_path / "table")
    assert f'column "odd" {what}' in run("fit", tmp_path / "table", status=1)
    assert model(tmp_path / "table", "--drop", "odd")["weights"] == of_csv(FRAME, tmp_path)["weights"]


def test_workbooks_and_json_lines(tmp_path):
    expected, path = of_csv(FRAME, tmp_path), tmp_path / "table.xlsx"
    for engine in ["openpyxl", "xlsxwriter"]:
        with pd.ExcelWriter(path, engine=engine) as writer:
            FRAME.head(5).to_excel(writer, sheet_name="Some", index=False)
            FRAME.to_excel(writer, sheet_name="All", index=False, startrow=2, startcol=1)
        assert model(path, "--sheet", "all") == model(path, "--sheet", "2") == expected
    assert 'they are "Some", "All"' in run("fit", path, "--sheet", "None", status=1)
    FRAME.to_json(tmp_path / "lines", orient="records", lines=True, date_format="iso")
    assert model(tmp_path / "lines") == expected
    pl.from_pandas(FRAME).write_ndjson(tmp_path / "lines")
    assert model(tmp_path / "lines") == expected


def test_a_sheet_with_a_title_errors_and_totals(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Sales"], [], ["x", "y"], [1, 2], ["#DIV/0!", 5], [3, 6], ["Total", 13]]:
        book.active.append(row)
    book.save(tmp_path / "table.xlsx")
    assert model(tmp_path / "table.xlsx") == of_csv(
        pd.DataFrame({"x": [1, None, 3], "y": [2, 5, 6]}), tmp_path
    )
    book.active["XFD1048576"] = 1
    book.save(tmp_path / "table.xlsx")
    assert "grows over" in run("fit", tmp_path / "table.xlsx", status=1)


def test_predictions_in_parquet_join_their_rows(tmp_path):
    data, saved, out = (tmp_path / name for name in ["data", "model", "out.parquet"])
    frame = FRAME.assign(key=[f"{row:04}" for row in range(ROWS)])
    frame.to_parquet(data)
    run("fit", data, "--target", "grade", "--missing", "drop", "-o", saved)
    run("predict", saved, data, "--probabilities", "--copy", "key", "-o", out)
    lines = run("predict", saved, data, "--probabilities").splitlines()[1:]
    for found in [pd.read_parquet(out), pl.read_parquet(out).to_pandas()]:
        assert list(found) == ["key", "label", "a", "b", "c"] and list(found["key"]) == list(frame["key"])
        assert list(found["label"].isna()) == list(FRAME.isna().any(axis=1))
        np.testing.assert_array_equal(
            found["b"], [float(line.split(",")[2].replace("NA", "nan")) for line in lines]
        )


@pytest.mark.skipif(sys.platform != "linux", reason="it asks Linux for the memory that it holds")
def test_parquet_that_exceeds_the_memory_is_streamed_and_so_are_its_predictions(tmp_path):
    # The decoders of all these columns together exceed the memory too.
    frame = pd.DataFrame(RANDOM.normal(size=(60_000, 100))).add_prefix("x")
    frame.assign(y=frame["x3"] + RANDOM.normal(size=len(frame))).to_parquet(tmp_path / "data")
    # Python itself holds more than the command's cap, so its own memory is added.
    script = (
        "import sys; from pastur.__main__ import main; "
        "held = int(open('/proc/self/status').read().split('VmRSS:')[1].split()[0]) // 1024; "
        "sys.argv += ['--memory', f'{held + 60}M']; sys.exit(main())"
    )
    fit = ["fit", tmp_path / "data", "--json", "-o", tmp_path / "model"]
    streamed = json.loads(subprocess.check_output([sys.executable, "-c", script, *fit]))
    held = json.loads(run(*fit))
    assert held["passes"] is None and streamed["passes"] > 2
    assert streamed["objective"] == pytest.approx(held["objective"], rel=1e-8)

    run("predict", tmp_path / "model", tmp_path / "data", "--copy", "x0", "-o", tmp_path / "out.parquet")
    answers, saved = pd.read_parquet(tmp_path / "out.parquet"), json.loads((tmp_path / "model").read_text())
    assert pq.ParquetFile(tmp_path / "out.parquet").num_row_groups > 1
    assert list(answers["x0"].map(float)) == list(frame["x0"])
    np.testing.assert_allclose(
        answers["prediction"], frame @ saved["weights"][0] + saved["intercepts"][0], atol=1e-12
    )
