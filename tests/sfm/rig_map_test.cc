#include <gtest/gtest.h>

#include "ekfsfm/io/maps.h"
#include "ekfsfm/sfm/localizer.h"
#include "sfm/pipelines/merge/merge.h"
#include "tests/support/files.h"
#include "tests/support/rigs.h"

namespace ekfsfm {
namespace {

TEST(RigMap, IsWholeAfterAFileAndACut) {
  const FilmedRig rig = FilmedRig::Stereo();
  const MappedRig mapped(rig, 12);
  const Scratch folder;
  WriteMap(*mapped.map, folder / "map.sqlite");
  StoredMap stored = StoredMap::Take(ReadMap(folder / "map.sqlite"));
  const Reconstruction read = StoredMap::Share(stored).Scene();
  ASSERT_EQ(read.frames.size(), 24);
  EXPECT_EQ(read.frames[23].rig_camera, 1);
  EXPECT_EQ(read.frames[23].cam_from_world.translation,
            mapped.result.frames[23].cam_from_world.translation);
  EXPECT_TRUE(read.models[0].world.in_metres);

  Map& map = stored.map;
  const std::vector<ViewId> keyframes = map.KeyframesOf(0);
  ASSERT_GE(keyframes.size(), 10);
  map.Withdraw(keyframes[3]);
  EXPECT_FALSE(map.IsRegistered(keyframes[2]));
  map.Demote(keyframes[4], keyframes[0]);
  EXPECT_FALSE(map.IsKeyframe(keyframes[5]));
  map.CutOff(map.LeadsAmong({keyframes.end() - 4, keyframes.end()}), 5);
  EXPECT_EQ(map.SubmapOf(keyframes.back()), 1);
  stored.Tidy();
  EXPECT_EQ(FindFlaw(map.Contents(), stored.provenance), std::nullopt);

  MapContents damaged = map.Contents();
  damaged.frames[3].lead = 0;
  EXPECT_NE(FindFlaw(damaged, stored.provenance), std::nullopt);
}

TEST(RigMap, TwoOfThemMergeInMetres) {
  const FilmedRig rig = FilmedRig::Stereo();
  std::vector<StoredMap> parts;
  for (const int first : {0, 8})
    parts.push_back(
        StoredMap::Of(*MappedRig(rig, first, first + 10, {.rig = rig.Calibration()}).map));
  const MergedMaps merged = MergeMaps(std::move(parts), 0, true);
  EXPECT_LT(rig.WorstMiss(merged.result), 0.015);
  EXPECT_TRUE(merged.result.models[0].world.in_metres);
  EXPECT_EQ(merged.result.rig.size(), 1);
  EXPECT_EQ(FindFlaw(merged.stored.map.Contents(), merged.stored.provenance), std::nullopt);
}

TEST(RigMap, ARigIsLocalisedByAnyOfItsCamerasInMetresOrInTheMapsUnit) {
  FilmedRig rig = FilmedRig::Stereo();
  const MappedRig of_rig(rig, 12);
  const MappedRig of_one({}, 12);
  const double unit = (rig.path(11 * rig.interval).Centre() - rig.path(0).Centre()).norm() /
                      (of_one.result.frames.back().cam_from_world.Centre() -
                       of_one.result.frames[0].cam_from_world.Centre())
                          .norm();
  rig.interval = 0.5;
  for (const auto& [mapped, scale] : {std::pair(&of_rig, 1.0), std::pair(&of_one, unit)}) {
    Localizer localizer(*mapped->map, FilmedRig::kLens, {.rig = rig.Calibration()});
    for (int frame = 0; frame < 8; ++frame) {
      std::vector<Exposure> cameras = rig.Shoot(frame);
      if (frame == 5) cameras[0].image.setTo(0);
      EXPECT_NE(localizer.Add(cameras).status, PoseStatus::kNoPose) << frame;
    }
    const Reconstruction result = localizer.Finish();
    EXPECT_LT(rig.WorstMiss(result, scale), 0.02) << scale;
    EXPECT_EQ(result.models[0].world.in_metres, mapped == &of_rig);
  }
}

}  // namespace
}  // namespace ekfsfm
