import gzip
import io
import random
import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest

import mls_cvx as mls
from mls_cvx import NgramModel

pytestmark = pytest.mark.filterwarnings("ignore:Kneser-Ney discounts")

ARPA = """\\data\\
ngram 1=5
ngram 2=3
ngram 3=1

\\1-grams:
-2\t<unk>
-99\t<s>\t-0.5
-0.7\t</s>
-0.4\ta\t-0.25
-0.6\tb\t-0.125

\\2-grams:
-0.2\t<s> a\t-0.0625
-0.3\ta b
-0.1\tb </s>

\\3-grams:
-0.05\t<s> a b

\\end\\
"""
SENTENCES = ["a b", "a a", "b"]
SCORES = [-0.2 - 0.05 - 0.1, -0.2 - (0.0625 + 0.25 + 0.4) - (0.25 + 0.7), -(0.5 + 0.6) - 0.1]


def load(text):
    return NgramModel.load(io.BytesIO(text.encode() if isinstance(text, str) else text))


@pytest.mark.parametrize(
    "change",
    [
        str,
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace("\t", "  ").replace("\n", " \n"),
        lambda text: text.replace("\n\n", "\n").strip(),
        lambda text: text.replace("ngram 1=", "ngram  1 =   "),
        lambda text: "Made by a toolkit; see \\data\\ below.\n\\notes\n\n" + text,
        lambda text: text.replace("-2\t<unk>\n", "").replace("1=5", "1=4"),
        lambda text: text.replace("<unk>", "<UNK>").replace("-99", "-inf"),
        lambda text: text.replace("-0.3\ta b\n", "").replace("2=3", "2=2"),
        lambda text: text.replace("-0.05\t<s> a b", "-5e-2\t<s> a b\t0"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_dialects(change):
    model = load(change(ARPA))
    assert model.scores(SENTENCES) == pytest.approx(SCORES)
    assert np.isfinite(model.score("new"))


def test_a_pruned_history_and_unigrams_alone():
    pruned = load(ARPA.replace("-0.2\t<s> a\t-0.0625\n", "").replace("2=3", "2=2"))
    assert pruned.score("a b") == pytest.approx(-(0.5 + 0.4) - 0.05 - 0.1)
    unigrams = load("\\data\\\nngram 1=2\n\\1-grams:\n-0.25 a\n-0.5 </s>\n\\end\\\n")
    assert (unigrams.order, unigrams.score("a a")) == (1, -1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\\end\\\n", "", "line 19: .*truncated"),
        ("2=3", "2=4", "line 18: .*2-grams is 4, but 3"),
        ("2=3", "2=2", "2-grams is 2, but 3"),
        ("\\data\\", "", "not an ARPA file"),
        ("\\data\\", "iARPA\n\\data\\", "compile-lm"),
        ("ngram 3=1\n", "", r"expected \\end\\"),
        ("-0.3\ta b", "-0.3\ta", "line 15: expected a log probability, 2 word"),
        ("-0.3\ta b", "-0,3\ta b", "line 15: expected a number"),
        ("-0.3\ta b", "nan\ta b", "line 15: expected a number"),
        ("-0.3\ta b", "0.3\ta b", "line 15: .*positive"),
        ("-0.3\ta b", "-0.3\ta c", "line 15: .*1-grams"),
        ("-0.3\ta b", "-0.3\tb </s>", "line 16: .*twice"),
        ("\\end\\\n", "\\end\\\nmore", "after"),
        ("3=1\n", "3=1\n" + "".join(f"ngram {n}=0\n" for n in range(4, 8)), "highest order is 6"),
    ],
)
def test_damage_is_named(old, new, message):
    with pytest.raises(mls.InputError, match=message):
        load(ARPA.replace(old, new))


def test_every_truncation_is_an_error():
    for whole in (ARPA.strip().encode(), gzip.compress(ARPA.encode())):
        for length in range(len(whole)):
            with pytest.raises(mls.InputError), warnings.catch_warnings(action="ignore"):
                load(whole[:length])


@pytest.mark.filterwarnings("ignore::mls_cvx.MLSWarning")
def test_random_damage_raises_only_our_errors():
    rng, outcomes = random.Random(0), set()
    for _ in range(600):
        data = bytearray(ARPA.encode())
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data))
            data[at : at + rng.randint(0, 3)] = rng.choices(
                b"\n\t \\-=019ab\xff\0e", k=rng.randint(0, 2)
            )
        try:
            outcomes.add(bool(np.isfinite(load(bytes(data)).score("a b c"))))
        except mls.InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def odd_text(seed):
    rng = random.Random(seed)
    words = [
        "a\xa0b",
        "\u2028",
        "\x85",
        "\x1c",
        "é",
        "語",
        "\\end\\",
        "\\data\\",
        "-1.5",
        "#",
        "<UNK>",
        "\ufeff",
    ]
    return [rng.choices(words, range(12, 0, -1), k=rng.randint(1, 6)) for _ in range(60)]


@pytest.mark.parametrize("seed", range(6))
def test_what_we_write_reads_back(seed, tmp_path):
    model = NgramModel.fit(odd_text(seed), seed + 1)
    model.save(tmp_path / "first")
    loaded = NgramModel.load(tmp_path / "first")
    loaded.save(tmp_path / "second")
    assert loaded.scores(odd_text(99)) == pytest.approx(model.scores(odd_text(99)), abs=1e-8)
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()


def test_a_file_written_by_version_0_1_still_opens():
    model = NgramModel.load(Path(__file__).parent / "data" / "version-0.1.arpa")
    fitted = NgramModel.fit(["a a a a b", "c b", "c b", "c b", "b a"], 3, "witten-bell")
    assert model.scores([*SENTENCES, "c a new"]) == pytest.approx(
        fitted.scores([*SENTENCES, "c a new"])
    )


@pytest.mark.parametrize("token", [" ", "a\tb", "", "a\vb", "\0", "\ud800"])
def test_a_token_that_arpa_cannot_hold_is_refused(token, tmp_path):
    (tmp_path / "m.arpa").write_text("precious")
    with pytest.raises(mls.InputError, match="Rename"):
        NgramModel.fit([["a", token]]).save(tmp_path / "m.arpa")
    assert (tmp_path / "m.arpa").read_text() == "precious"


def assert_kenlm_agrees(model, path, sentences):
    peer = pytest.importorskip("kenlm").Model(str(path))
    for sentence in sentences:
        tokens = ["<s>", *sentence, "</s>"]
        ours = [np.log10(model.probability(tokens[i], tokens[:i])) for i in range(1, len(tokens))]
        theirs = [score for score, _, _ in peer.full_scores(" ".join(sentence))]
        assert ours == pytest.approx(theirs, abs=1e-4)


@pytest.mark.parametrize("order", range(1, 7))
@pytest.mark.parametrize("reference", ["kneser-ney", "witten-bell", "add-lambda"])
def test_kenlm_gives_our_scores(text, held_out, order, reference, tmp_path):
    for train, test in (
        (text[:400], held_out[:10]),
        (odd_text(0), odd_text(1)),
        ([["a"]], [["a", "b"]]),
    ):
        model = NgramModel.fit(train, order, reference)
        model.save(tmp_path / "m.arpa")
        assert_kenlm_agrees(model, tmp_path / "m.arpa", test)


def as_text(sentences, template="{}\n"):
    return "".join(template.format(" ".join(sentence)) for sentence in sentences)


@pytest.mark.skipif(not shutil.which("irstlm"), reason="needs IRSTLM")
@pytest.mark.parametrize("smoothing", ["wb", "sb"])
def test_we_read_irstlm(text, held_out, smoothing, tmp_path):
    (tmp_path / "text").write_text(as_text(text, "<s> {} </s>\n"))
    command = ["irstlm", "tlm", "-tr=text", "-n=3", f"-lm={smoothing}", "-o=m.arpa"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert_kenlm_agrees(NgramModel.load(tmp_path / "m.arpa"), tmp_path / "m.arpa", held_out[:30])


def test_a_file_from_lmplz_has_our_kneser_ney(text, held_out):
    """The file is KenLM's `lmplz -o 2` on the corpus's first 20 sentences."""
    theirs = NgramModel.load(Path(__file__).parent / "data" / "lmplz.arpa")
    ours = NgramModel.fit(text[:20], 2, reference_only=True)
    assert ours.scores(held_out) == pytest.approx(theirs.scores(held_out), abs=1e-4)


@pytest.mark.skipif(not shutil.which("lmplz"), reason="needs KenLM's lmplz")
@pytest.mark.parametrize("pruning", [[], ["--prune", "0", "1"]])
def test_we_read_lmplz_and_share_its_kneser_ney(text, held_out, pruning, tmp_path):
    command = ["lmplz", "-o", "4", "-S", "100M", "--arpa", "m.arpa", *pruning]
    subprocess.run(
        command, input=as_text(text).encode(), cwd=tmp_path, check=True, capture_output=True
    )
    theirs = NgramModel.load(tmp_path / "m.arpa")
    assert_kenlm_agrees(theirs, tmp_path / "m.arpa", held_out[:30])
    if not pruning:
        ours = NgramModel.fit(text, 4, reference_only=True)
        assert ours.bits(held_out) == pytest.approx(theirs.bits(held_out), abs=1e-4)
