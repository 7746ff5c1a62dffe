"""Includes run one way between layers and folders, and the check finds each kind of breach."""

import sys

import pytest
from program import ROOT, call

CHECK = ROOT / "tools" / "check_layers.py"


def faults_of(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return call(sys.executable, CHECK, root, code=1).stderr


def test_the_tree_keeps_the_rule():
    assert call(sys.executable, CHECK).stderr == ""


@pytest.mark.parametrize(
    ("source", "include", "fault"),
    [
        ("sfm/util/a.cc", '"io/file.h"', "io/ is a later layer"),
        ("sfm/util/a.cc", "<io/file.h>", "io/ is a later layer"),
        ("pose/a.h", "<ekfsfm/io/error.h>", "io/ is a later layer"),
        ("sfm/util/a.cc", '"../io/file.h"', "by its path from the root"),
        ("sfm/util/a.cc", '"sfm/../io/file.h"', "by its path from the root"),
        ("io/a.cc", '"file.h"', "by its path from the root"),
        ("io/a.cc", '"io/include/ekfsfm/io/error.h"', "as it is installed"),
        ("io/a.cc", '"io/gone.h"', "no such header"),
        ("io/include/ekfsfm/io/a.h", '"io/file.h"', "not installed"),
        ("tools/examples/a.cc", '"io/file.h"', "not installed"),
        ("tools/python/a.cc", '"io/file.h"', "not installed"),
        ("pose/a.cc", "<opencv2/core.hpp>", "needs only Eigen"),
        ("sfm/util/a.cc", "<ceres/ceres.h>", "robust_alignment_ceres.cc may use"),
        ("io/a.cc", "<tbb/parallel_for.h>", "sfm/util/parallel.cc and tools/ may use"),
        ("sfm/scene/a.cc", '"sfm/optim/bundle.h"', "sfm/optim/ is a higher floor"),
        ("sfm/misc/a.cc", '"sfm/optim/bundle.h"', "belongs on one of its floors"),
    ],
)
def test_a_breach_is_named(tmp_path, source, include, fault):
    headers = ["io/file.h", "io/include/ekfsfm/io/error.h", "sfm/optim/bundle.h"]
    message = faults_of(tmp_path, {**dict.fromkeys(headers, ""), source: f"#include {include}"})
    assert message.startswith(f"{source}:1: ")
    assert fault in message


def test_a_cycle_of_folders_is_named_by_an_include_of_each(tmp_path):
    ring = {"io/a/a.h": "io/b/b.h", "io/b/b.h": "io/b/c/c.h", "io/b/c/c.h": "io/a/a.h"}
    message = faults_of(tmp_path, {name: f'#include "{used}"' for name, used in ring.items()})
    assert sorted(line.split(": ")[:2] for line in message.splitlines()) == [
        [f"{name}:1", used] for name, used in sorted(ring.items())
    ]
