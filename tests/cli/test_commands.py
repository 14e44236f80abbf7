import json
import os
import signal
import subprocess
import sys

import pytest

import mls_cvx as mls
from mls_cvx._cli import main

COMMAND = [sys.executable, "-m", "mls_cvx"]
KNOWN = {"R": 0.3666474381, "B": 0.2667051238, "G": 0.2444316254, "Y": 0.1222158127}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "counts.csv").write_text("colour,count\nR,3\nB,2\nG,1\nY,0\n")
    (tmp_path / "prior.csv").write_text("colour,weight\nY,4\nG,3\nB,2\nR,1\n")
    (tmp_path / "text.txt").write_text("a b a\nb a c\na a\n")
    return tmp_path


@pytest.fixture
def run(capsys):
    def run(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()

    return run


def test_demo(run):
    rows = [line.split() for line in run("demo").out.splitlines() if line.startswith("kl ")]
    assert [row[2] for row in rows[:4]] == ["CLARABEL", "ECOS", "SCS", "exact"]
    assert len({row[3] for row in rows[:4]}) == 1
    assert all(float(row[4]) < 1e-7 for row in rows)


def test_estimate(run):
    assert json.loads(run("estimate counts.csv --json").out)["pmf"] == pytest.approx(KNOWN)
    assert "0.357063" in run("estimate counts.csv --prior prior.csv --solver ecos").out
    for name in ("out.csv", "out.json", "out.csv.gz"):
        assert run(f"estimate counts.csv -o {name}").out == ""
        assert mls.files.read_prior(name) == pytest.approx(KNOWN)
    line = "estimate counts.csv --prior prior.csv --unseen 2 --unseen-weight 1"
    line += " --alpha 0.5 --divergence js"
    expected = mls.estimate([3, 2, 1, 0], [1, 2, 3, 4, 1], "js", unseen=2, alpha=0.5)
    assert json.loads(run(f"{line} --json").out)["unseen_probability"] == pytest.approx(
        expected["new"]
    )


def test_running_text_and_two_way_tables(run, folder):
    pmf = json.loads(run("estimate text.txt --text --json").out)["pmf"]
    assert pmf == pytest.approx(mls.estimate({"a": 5, "b": 2, "c": 1}).to_dict())
    (folder / "grid.csv").write_text(",x,y\nr,5,0\ns,0,0\n")
    pmf = json.loads(run("estimate grid.csv --two-way --prior uniform --json").out)["pmf"]
    assert pmf == {"r": pytest.approx({"x": 5 / 6, "y": 1 / 6}), "s": {"x": 0.5, "y": 0.5}}


def test_a_two_way_table_too_large_to_print(run, folder):
    (folder / "long.csv").write_text(
        "row,column,count\n" + "".join(f"r{i},c{i},1\n" for i in range(3000))
    )
    assert "keeps them sparse" in run("estimate long.csv --two-way", status=2).err


def test_compare(run):
    rows = json.loads(
        run("compare counts.csv counts.csv --estimators add-1 --priors uniform --json").out
    )
    assert rows[0]["perplexity"] == pytest.approx((0.4**3 * 0.3**2 * 0.2) ** (-1 / 6))
    assert [row["estimator"] for row in rows] == ["add-1", "MLS kl, uniform"]
    assert "with 7 nameless" in run("compare counts.csv counts.csv --unseen 7").out
    assert "deviation" in run("compare text.txt --text --splits 3").out


def test_train_and_score(run, folder):
    assert "note: Kneser-Ney discounts" in run("lm train text.txt text.txt -o m.arpa.gz").err
    (folder / "new.txt").write_text("a z\n")
    run("lm train text.txt -o m.arpa --order 2 --reference witten-bell --tune-on new.txt")
    result = json.loads(run("lm score m.arpa new.txt --json").out)
    model = mls.NgramModel.fit(["a b a", "b a c", "a a"], 2, "witten-bell", tune_on=["a z"])
    assert result["bits"] == pytest.approx(model.bits(["a z"]))
    assert (result["tokens"], result["unknown"]) == (3, 1)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("estimate missing.csv", "missing.csv"),
        ("estimate text.txt", "--text"),
        ("estimate counts.csv --prior zip", "zipf"),
        ("estimate counts.csv --prior missing.csv", "missing.csv"),
        ("estimate counts.csv --prior prior.csv --unseen 2", "--unseen-weight"),
        ("estimate counts.csv --alpha 2", "alpha"),
        ("estimate counts.csv --encoding nope", "nope"),
        ("estimate counts.csv -o counts.csv", "also an input"),
        ("estimate counts.csv -o nowhere/out.csv", "directory"),
        ("compare - -", "only once"),
        ("lm train text.txt -o m.arpa --order 9", "order"),
        ("lm train text.txt -o m.arpa --vocabulary counts.csv", "no word of the training text"),
        ("lm train text.txt -o m.arpa --vocabulary text.txt", "one word a line"),
        ("lm score text.txt text.txt", "not an ARPA file"),
    ],
)
def test_a_mistake_is_one_line(run, line, message):
    out, err = run(line, status=2)
    assert out == "" and message in err and err.count("\n") == 1


def test_standard_input_under_any_locale():
    environment = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [*COMMAND, "estimate", "-", "--csv", "--solver", "exact"]
    done = subprocess.run(
        command, input="   3 é\n   3 語\n".encode(), capture_output=True, env=environment
    )
    assert done.stdout.decode().split() == ["symbol,count,probability", "é,3,0.5", "語,3,0.5"]


def test_a_closed_pipe_is_quiet(folder):
    (folder / "many.txt").write_text(" ".join(map(str, range(30_000))))
    command = [*COMMAND, "estimate", "many.txt", "--text", "--solver", "exact"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read().count(b"\n") == 1  # the summary
    assert process.returncode == 141


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_is_quiet_and_keeps_the_old_file(folder):
    (folder / "m.arpa").write_text("precious")
    with subprocess.Popen(
        [*COMMAND, "lm", "train", "-", "-o", "m.arpa"],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdin.write(b"a b\n" * 100_000)  # returns only once the command is reading
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        process.stdin.close()
        assert b"Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert (folder / "m.arpa").read_text() == "precious"


def test_training_needs_neither_cvxpy_nor_the_extras():
    code = (
        "import sys; from mls_cvx._cli import main; main('lm train text.txt -o m.arpa'.split());"
        "print(sorted({'cvxpy', 'pandas', 'nltk', 'matplotlib'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
