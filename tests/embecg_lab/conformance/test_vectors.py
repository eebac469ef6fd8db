import json
import re
import shutil
import subprocess

import numpy as np
import pytest

from embecg_lab.audit.measuring.golden import golden_vectors
from embecg_lab.audit.units import stage_units
from embecg_lab.cli import main
from embecg_lab.conformance.vectors import read_samples, read_vectors, write_vectors
from embecg_lab.errors import InputError
from embecg_lab.testing import assert_matches_vector
from embecg_ref.setup import Setup

NAME = "difference_central_100hz"


@pytest.fixture(scope="module")
def golden(tmp_path_factory):
    folder = tmp_path_factory.mktemp("golden")
    write_vectors(folder, golden_vectors(Setup(100)))
    return folder


def central(x):
    x = np.concatenate([[x[0]] * 2, x])
    return np.minimum((x[2:] - x[:-2] + 1) >> 1, 2**23 - 1)


def check(golden, *arguments):
    return main(["conform", "--vectors", str(golden), *map(str, arguments)])


def test_every_stage_has_a_vector_in_each_form(golden):
    vectors = read_vectors(golden)
    assert [one.stage for one in vectors] == [one.name for one in stage_units(Setup(100))]
    assert len({one.name for one in vectors}) == len(vectors)
    for vector in vectors:
        header = (golden / f"{vector.name}.h").read_text()
        arrays = [
            json.loads(f"[{body.rstrip()[:-1]}]") for body in re.findall(r"{([^}]*)}", header)
        ]
        assert arrays == [vector.input.tolist(), vector.output.tolist()]
        assert (read_samples(golden / f"{vector.name}.out.hex") == vector.output).all()


def test_the_target_matches(golden, fastest, capsys):
    assert check(golden) == 0
    assert capsys.readouterr().out.count("identical") == len(read_vectors(golden))


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_a_port_in_c_matches(golden, tmp_path):
    (tmp_path / "port.c").write_text(
        f'#include <stdio.h>\n#include "{NAME}.h"\n'
        f"int main(void) {{ const int32_t *x = embecg_{NAME}_input;\n"
        f"for (int n = 0; n < EMBECG_{NAME.upper()}_LENGTH; n++)\n"
        "{ int32_t y = (x[n] - x[n < 2 ? 0 : n - 2] + 1) >> 1;\n"
        'printf("%08x\\n", (unsigned)(y > 0x7FFFFF ? 0x7FFFFF : y)); } }\n'
    )
    subprocess.run(["cc", "-I", golden, "port.c", "-o", "port"], cwd=tmp_path, check=True)
    (tmp_path / f"{NAME}.out.hex").write_bytes(subprocess.check_output([tmp_path / "port"]))
    assert check(golden, tmp_path) == 0


def test_one_lsb_or_a_short_file_is_named(golden, tmp_path, capsys):
    output = central(read_samples(golden / f"{NAME}.in.csv"))
    path = tmp_path / f"{NAME}.out.csv"
    np.savetxt(path, output, "%d", header="output", comments="")
    assert check(golden, tmp_path) == 0
    assert "not checked" in capsys.readouterr().out
    np.savetxt(path, output[:-1], "%d")
    assert check(golden, tmp_path) == 1
    output[33] += 1
    np.savetxt(path, output, "%d")
    assert check(golden, tmp_path, "--stage", "difference") == 1
    assert f"FAIL: {NAME} differs at sample 33" in capsys.readouterr().out


def test_the_assertion_passes_and_fails(golden):
    assert_matches_vector(golden, NAME, central)
    with pytest.raises(AssertionError, match="differs at sample 0"):
        assert_matches_vector(golden, NAME, lambda x: central(x) + 1)
    with pytest.raises(InputError, match="no vector is called"):
        assert_matches_vector(golden, "other", central)


@pytest.mark.parametrize(
    ("name", "text"), [("other.csv", "1"), (f"{NAME}.out.csv", "1\n2.5"), (f"{NAME}.out.hex", "xx")]
)
def test_unusable_outputs_get_one_line(golden, tmp_path, capsys, name, text):
    (tmp_path / name).write_text(text)
    assert check(golden, tmp_path) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1


@pytest.fixture
def version_1(tmp_path):
    def side(short, digest):
        return {"csv": f"d.{short}.csv", "hex": f"d.{short}.hex", "sha256": digest}

    entry = {
        "name": "d", "stage": "difference/backward", "kind": "difference", "choice": "backward",
        "part": None, "fs": 250, "gain": 6, "mains": 50, "delay": 0, "formats": {}, "samples": 3,
        "header": "d.h",
        "input": side("in", "f94f21845157efe9f4677503df6066b45a940122e41ef2bdf22aee07ed66eb62"),
        "output": side("out", "3f18686cf2c41dce9bd57e419d490d23e5c692c15149720e27a2b25bdbdc8f72"),
    }  # fmt: skip
    manifest = {"version": 1, "embecg": "1.0.0", "bits": 24, "vectors": [entry]}
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    (tmp_path / "d.in.csv").write_text("5\n7\n-1\n")
    (tmp_path / "d.out.csv").write_text("0\n2\n-8\n")
    return tmp_path


def test_version_1_is_read_and_written(version_1):
    assert check(version_1, "--target", "cpython") == 0
    write_vectors(version_1 / "again", read_vectors(version_1))
    old, new = (
        json.loads((one / "manifest.json").read_text()) for one in (version_1, version_1 / "again")
    )
    assert (new["version"], new["vectors"]) == (1, old["vectors"])
    assert (version_1 / "again" / "d.out.hex").read_text() == "000000\n000002\nfffff8\n"


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("manifest.json", '{"version": 2}', "update embecg"),
        ("manifest.json", "[", "not a manifest"),
        pytest.param("manifest.json", "[" * 100_000, "not a manifest", id="deep"),
        ("d.out.csv", "0\n2\n-7\n", "has changed"),
    ],
)
def test_newer_or_damaged_vectors_are_refused(version_1, capsys, name, text, complaint):
    (version_1 / name).write_text(text)
    assert check(version_1) == 2
    assert complaint in capsys.readouterr().err
