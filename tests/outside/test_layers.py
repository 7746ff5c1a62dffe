"""The one-way rule between the layers holds, and its check finds each kind of breach."""

import sys

import pytest
from program import ROOT, call

CHECK = ROOT / "tools" / "check_layers.py"


def test_the_tree_keeps_the_rule():
    assert call(sys.executable, CHECK).stderr == ""


@pytest.mark.parametrize(
    ("source", "include", "fault"),
    [
        ("sfm/a.cc", '"io/file.h"', "io/ is a later layer"),
        ("sfm/a.cc", "<io/file.h>", "io/ is a later layer"),
        ("pose/a.h", "<ekfsfm/io/error.h>", "io/ is a later layer"),
        ("sfm/a.cc", '"../io/file.h"', "by its path from the root"),
        ("sfm/a.cc", '"sfm/../io/file.h"', "by its path from the root"),
        ("io/a.cc", '"file.h"', "by its path from the root"),
        ("io/a.cc", '"io/include/ekfsfm/io/error.h"', "as it is installed"),
        ("io/a.cc", '"io/gone.h"', "no such header"),
        ("io/include/ekfsfm/io/a.h", '"io/file.h"', "not installed"),
        ("tools/examples/a.cc", '"io/file.h"', "not installed"),
        ("tools/python/a.cc", '"io/file.h"', "not installed"),
        ("pose/a.cc", "<opencv2/core.hpp>", "needs only Eigen"),
        ("sfm/a.cc", "<ceres/ceres.h>", "robust_alignment_ceres.cc may use"),
        ("io/a.cc", "<tbb/parallel_for.h>", "sfm/parallel.cc and tools/ may use"),
    ],
)
def test_a_breach_is_named(tmp_path, source, include, fault):
    files = {"io/file.h": "", "io/include/ekfsfm/io/error.h": "", source: f"#include {include}"}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    message = call(sys.executable, CHECK, tmp_path, code=1).stderr
    assert message.startswith(f"{source}:1: ")
    assert fault in message
