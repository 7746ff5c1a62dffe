#include "sfm/backend/upright/upright.h"

#include <gmock/gmock.h>

#include <stdexcept>

#include "pose/rotation.h"
#include "sfm/pipelines/world/move_model.h"
#include "sfm/pipelines/world/picks.h"
#include "tests/support/geometry.h"

namespace ekfsfm {
namespace {

// Cameras 1.5 m above the ground, in a world that lies on its side and has another unit.
struct Yard {
  // The path goes through this angle round the origin, or else straight along x.
  explicit Yard(double turn_deg) {
    scene.models.resize(1);
    for (int i = 0; i < 12; ++i) {
      const double turn = Radians(turn_deg) * i / 11;
      const Rigid3 pose{ExpRotation({Radians(100), 0, 0}) * ExpRotation({0, 0, turn})};
      const Eigen::Vector3d centre =
          ExpRotation({0, 0, -turn}) * Eigen::Vector3d(turn_deg == 0 ? 0.3 * i : 0, -6, 1.5);
      ReconstructedFrame& frame = scene.frames.emplace_back();
      frame.model = 0;
      frame.keyframe = true;
      frame.cam_from_world = model_from_true.MoveCamera(Rigid3::FromCentre(pose.rotation, centre));
      clues.cameras.push_back({frame.cam_from_world});
    }
  }

  void AddPlane(const Eigen::Vector3d& middle, const Eigen::Vector3d& one,
                const Eigen::Vector3d& other, int points) {
    for (const Eigen::Vector3d& draw : dice.Points(points))
      scene.models[0].points.push_back(
          {model_from_true * (middle + draw.x() * one + draw.y() * other +
                              0.003 * draw.z() * one.cross(other).normalized()),
           {},
           0,
           {{0}}});
  }

  void AddLines(const Eigen::Vector3d& direction) {
    for (int image = 0; image < 12; ++image) {
      for (const Eigen::Vector3d& draw : dice.Points(10)) {
        const Eigen::Vector3d ray =
            (model_from_true * (3 * draw) - clues.cameras[image].cam_from_world.Centre())
                .normalized();
        clues.lines.push_back(
            {ray.cross(model_from_true.rotation * direction).normalized(), ray, 0.1, image});
      }
    }
  }

  [[nodiscard]] UprightFit Find() const { return FindUpright(scene, 0, clues); }

  // By a true point, in metres.
  [[nodiscard]] double HeightOf(const Similarity3& new_from_model,
                                const Eigen::Vector3d& point) const {
    const Similarity3 whole = new_from_model * model_from_true;
    return (whole * point).z() / whole.scale;
  }

  Similarity3 model_from_true{0.3, ExpRotation({2, -1, 0.5}), {1, 2, 3}};
  Reconstruction scene;
  UprightClues clues;
  Dice dice{7};
};

TEST(Upright, TakesTheFloorAndNotAWallOrATable) {
  Yard yard(90);
  yard.AddPlane({0, 0, 0}, {3, 0, 0}, {0, 3, 0}, 200);
  yard.AddPlane({0, 0, 0.8}, {1, 0, 0}, {0, 1, 0}, 600);
  yard.AddPlane({0, 3, 2}, {3, 0, 0}, {0, 0, 2}, 1500);
  const UprightFit found = yard.Find();
  ASSERT_EQ(found.refusal, "");
  EXPECT_TRUE(found.has_ground);
  EXPECT_NEAR(yard.HeightOf(found.upright_from_model, {3, 3, 0}), 0, 0.02);
  EXPECT_NEAR(yard.HeightOf(found.upright_from_model, {-3, 0, 2}), 2, 0.02);
  yard.AddLines({0, 0, 1});
  EXPECT_LT(yard.Find().sigma, found.sigma / 3);
}

TEST(Upright, ClaimsNothingWhereTheCuesDisagree) {
  Yard yard(0);
  yard.AddPlane({0, 0, 0}, {3, 0, 0}, {0, 3, 0.5}, 500);
  yard.AddLines({0, 0, 1});
  EXPECT_THAT(yard.Find().refusal,
              testing::HasSubstr("the ground and the vertical lines disagree by 9 degrees"));
}

TEST(Upright, DoesNotLayAWallFlat) {
  Yard yard(0);
  yard.AddPlane({0, 0, 2}, {3, 0, 0}, {0, 0, 2}, 500);
  EXPECT_NE(yard.Find().refusal, "");
  yard.AddLines({0, 0, 1});
  const UprightFit found = yard.Find();
  EXPECT_FALSE(found.has_ground);
  EXPECT_NEAR(yard.HeightOf(found.upright_from_model, {2, 0, 4}) -
                  yard.HeightOf(found.upright_from_model, {0, 1, 0}),
              4, 0.01);
}

TEST(Upright, NeedsTheGroundForPicturesThatLieOnTheirSide) {
  Yard yard(90);
  for (HeldCamera& camera : yard.clues.cameras) camera.top = {1, 0};
  yard.AddPlane({0, 0, 0}, {3, 0, 0}, {0, 3, 0}, 300);
  yard.AddLines({0, 0, 1});
  EXPECT_NEAR(yard.HeightOf(yard.Find().upright_from_model, {1, 1, 2}), 2, 0.02);
  yard.scene.models[0].points.resize(1);
  EXPECT_NE(yard.Find().refusal, "");
}

TEST(Picks, SettleTheScaleTheFloorTheOriginAndTheDirection) {
  Yard yard(90);
  Picks picks{{{{{{0, 0, 1}, {3, 4, 1}}}, 5}},
              {{0, 0, 0}, {0, 2, 0}, {2, 0, 0}},
              {{1, 1, 0}},
              {{{{0, 0, 0}, {0, 1, 0.2}}}}};
  picks.Move(yard.model_from_true);
  const PickedWorld picked = WorldOfPicks(yard.scene, picks);
  EXPECT_TRUE(picked.world.in_metres && picked.world.upright);
  EXPECT_LT((picked.new_from_old * (yard.model_from_true * Eigen::Vector3d(1, 3, 2)) -
             Eigen::Vector3d(2, 0, 2))
                .norm(),
            1e-6);

  const Reconstruction before = yard.scene;
  MoveModel(yard.scene, 0, picked.new_from_old);
  EXPECT_NEAR(yard.scene.frames[5].cam_from_world.Centre().z(), 1.5, 1e-6);
  EXPECT_NEAR(ChangeOfWorld(before, yard.scene, 0).scale, 1 / 0.3, 1e-6);

  picks.distances.push_back({picks.distances[0].ends, 7});
  EXPECT_THROW(WorldOfPicks(before, picks), std::invalid_argument);
  EXPECT_THROW(WorldOfPicks(before, {.floor = {{0, 0, 0}, {1, 1, 1}, {2, 2, 2}}}),
               std::invalid_argument);
}

}  // namespace

}  // namespace ekfsfm
