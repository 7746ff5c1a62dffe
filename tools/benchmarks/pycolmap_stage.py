"""One stage of pycolmap in a process of its own, so that it is timed like a program."""

import sys
from pathlib import Path

import pycolmap


def match(database: Path, images: Path, camera: str, matcher: str, *peak_threshold: str) -> None:
    reader = pycolmap.ImageReaderOptions(camera_model="PINHOLE", camera_params=camera)
    extraction = pycolmap.FeatureExtractionOptions()
    if peak_threshold:
        extraction.sift.peak_threshold = float(peak_threshold[0])
    pycolmap.extract_features(
        database,
        images,
        camera_mode=pycolmap.CameraMode.SINGLE,
        reader_options=reader,
        extraction_options=extraction,
    )
    if matcher == "sequential":
        pycolmap.match_sequential(database)
    else:
        pycolmap.match_exhaustive(database)


def match_rig(database: Path, images: Path, rig: str) -> None:
    pycolmap.extract_features(database, images, camera_mode=pycolmap.CameraMode.PER_FOLDER)
    with pycolmap.Database.open(database) as opened:
        pycolmap.apply_rig_config(pycolmap.read_rig_config(rig), opened)
    pycolmap.match_sequential(database)


def map_incrementally(database: Path, images: Path, out: str) -> None:
    options = pycolmap.IncrementalPipelineOptions(
        ba_refine_focal_length=False, ba_refine_extra_params=False, ba_refine_sensor_from_rig=False
    )
    pycolmap.incremental_mapping(database, images, out, options)


def map_globally(database: Path, images: Path, out: str) -> None:
    options = pycolmap.GlobalPipelineOptions()
    options.mapper.bundle_adjustment.refine_focal_length = False
    options.mapper.bundle_adjustment.refine_extra_params = False
    # As in the other mapper, a rig keeps its mounts, and so its metres.
    options.mapper.refine_sensor_from_rig = False
    pycolmap.global_mapping(database, images, out, options)


def main(stage: str, database: str, images: str, *rest: str) -> None:
    if stage == "match":
        match(Path(database), Path(images), *rest)
    elif stage == "match-rig":
        match_rig(Path(database), Path(images), *rest)
    elif stage == "incremental":
        map_incrementally(Path(database), Path(images), *rest)
    else:
        map_globally(Path(database), Path(images), *rest)


if __name__ == "__main__":
    main(*sys.argv[1:])
