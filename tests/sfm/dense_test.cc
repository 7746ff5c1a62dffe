#include <gtest/gtest.h>

#include <map>
#include <mutex>
#include <opencv2/imgproc.hpp>
#include <random>
#include <set>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/dense/densifier.h"
#include "sfm/dense/fusion.h"
#include "sfm/dense/marching_cubes.h"
#include "sfm/dense/mesh_repair.h"
#include "sfm/util/parallel.h"
#include "tools/render/scenes.h"

namespace ekfsfm {
namespace {

class MemoryWorkspace final : public Workspace {
 public:
  void Write(Part part, int index, std::span<const std::byte> bytes) const override {
    const std::scoped_lock lock(mutex_);
    arrays_[{part, index}].assign(bytes.begin(), bytes.end());
  }
  void Read(Part part, int index, std::span<std::byte> bytes) const override {
    const std::scoped_lock lock(mutex_);
    std::ranges::copy(arrays_.at({part, index}), bytes.begin());
  }
  [[nodiscard]] size_t SizeOf(Part part, int index) const override {
    const std::scoped_lock lock(mutex_);
    return arrays_.at({part, index}).size();
  }
  void Erase(Part part, int index) const override {
    const std::scoped_lock lock(mutex_);
    arrays_.erase({part, index});
  }

 private:
  mutable std::mutex mutex_;
  mutable std::map<std::pair<Part, int>, std::vector<std::byte>> arrays_;
};

// A textured ball of radius 1 on a floor at z = -1 that ends at a radius of 4, under a blank sky.
// It is traced ray by ray, so that any lens and shutter can take it.
class BallOnFloor {
 public:
  static constexpr Camera kPinhole{300, 300, 159.5, 119.5};

  explicit BallOnFloor(const Camera& lens = kPinhole, cv::Size size = {320, 240}, int frames = 36,
                       double step_deg = 10) {
    cv::RNG random(1);
    random.fill(noise_, cv::RNG::UNIFORM, 0, 1);
    scene.cameras = {{lens, size.width, size.height, {}}};
    Model& model = scene.models.emplace_back();
    for (int i = 0; i < frames; ++i) {
      const double angle = Radians(step_deg * i);
      ReconstructedFrame& frame = scene.frames.emplace_back();
      frame.model = 0;
      frame.cam_from_world =
          LookAt({3.6 * std::cos(angle), 3.6 * std::sin(angle), 1.2}, {0, 0, -0.2});
    }
    for (int i = 0; i < 600; ++i) {
      const Eigen::Vector3d from(random.uniform(-3.0, 3.0), random.uniform(-3.0, 3.0), 1.2);
      const Eigen::Vector3d to(random.uniform(-1.5, 1.5), random.uniform(-1.5, 1.5), -1);
      if (const auto hit = Trace(from, to - from)) model.points.push_back(Sighted(*hit));
    }
  }

  static double DistanceTo(const Eigen::Vector3f& point) {
    return std::min(std::abs(point.norm() - 1), std::abs(point.z() + 1));
  }

  [[nodiscard]] cv::Mat1b Render(int frame) const {
    const SceneCamera& camera = scene.cameras[0];
    cv::Mat1b image(camera.height, camera.width);
    const Rigid3 world_from_cam = scene.frames[frame].cam_from_world.Inverse();
    for (int y = 0; y < image.rows; ++y) {
      for (int x = 0; x < image.cols; ++x) {
        const double time = motions.empty() ? 0 : LineTime({x, y}, {image.cols, image.rows});
        const Eigen::Vector3d skew =
            motions.empty() ? Eigen::Vector3d::Zero() : motions[frame].skew;
        const auto hit =
            Trace(world_from_cam.translation, world_from_cam.rotation * ExpRotation(-time * skew) *
                                                  camera.camera.Unproject({x, y}));
        image(y, x) = cv::saturate_cast<std::uint8_t>(hit ? GreyAt(*hit) : 220);
      }
    }
    return image;
  }

  struct Made {
    [[nodiscard]] double ShareWithin(double distance) const {
      const auto is_near = [&](const DensePoint& point) {
        return DistanceTo(point.position) < distance;
      };
      return 1.0 * std::ranges::count_if(points, is_near) / std::ssize(points);
    }
    [[nodiscard]] std::ptrdiff_t PointsOnBall() const {
      return std::ranges::count_if(points, [](const DensePoint& point) {
        return std::abs(point.position.norm() - 1) < 0.05;
      });
    }

    std::vector<DensePoint> points;
    std::optional<TexturedMesh> mesh;
  };

  [[nodiscard]] Made Densify(std::optional<MeshingOptions> meshing = {}) const {
    const MemoryWorkspace workspace;
    const DenseHost host{[&](std::span<const int> frames, const auto& visit) {
      const auto read = [&](size_t i) {
        DenseFrame pixels{Render(frames[i]), {}};
        if (spoil) spoil(frames[i], pixels);
        visit(i, pixels);
      };
      ForEachIndex(frames.size(), read, 1);
    }};
    Densifier densifier(scene, knows_motions ? motions : std::span<const ShutterMotion>(), 1,
                        workspace, host);
    densifier.MakeCloud();
    Made made;
    for (int view = 0; view < densifier.ViewCount(); ++view)
      std::ranges::copy(workspace.Get<DensePoint>(Workspace::Part::kPoints, view),
                        std::back_inserter(made.points));
    if (meshing) made.mesh = densifier.MakeMesh(*meshing);
    return made;
  }

  // Smooth noise in space.
  [[nodiscard]] double GreyAt(const Eigen::Vector3d& point) const {
    const Eigen::Array3d at = 14 * (point.array() + 5);
    double sum = 0;
    for (int k = 0; k < 8; ++k) {
      const Eigen::Array3d corner =
          at.floor() + Eigen::Array3i(k & 1, k >> 1 & 1, k >> 2).cast<double>();
      const Eigen::Array3i cell = corner.cast<int>();
      sum += (1 - (at - corner).abs()).prod() *
             noise_((cell.x() + 37 * cell.z()) % 256, (cell.y() + 101 * cell.z()) % 256);
    }
    return 30 + 140 * sum;
  }

  Reconstruction scene;
  std::vector<ShutterMotion> motions;
  bool knows_motions = true;
  std::function<void(int frame, DenseFrame&)> spoil;

 private:
  static std::optional<Eigen::Vector3d> Trace(const Eigen::Vector3d& from, Eigen::Vector3d ray) {
    ray.normalize();
    const double along = -from.dot(ray);
    if (const double square = 1 - from.squaredNorm() + along * along; square > 0 && along > 0)
      return from + (along - std::sqrt(square)) * ray;
    const Eigen::Vector3d floor = from - (from.z() + 1) / ray.z() * ray;
    return ray.z() < 0 && floor.head<2>().norm() < 4 ? std::optional(floor) : std::nullopt;
  }

  [[nodiscard]] ScenePoint Sighted(const Eigen::Vector3d& position) const {
    ScenePoint point{position, {}, 0, {}};
    for (int i = 0; i < std::ssize(scene.frames); ++i) {
      const Eigen::Vector3d centre = scene.frames[i].cam_from_world.Centre();
      if ((Trace(centre, position - centre).value_or(centre) - position).norm() < 1e-6)
        point.track.push_back({i});
    }
    return point;
  }

  cv::Mat1f noise_ = cv::Mat1f(256, 256);
};

double VolumeOf(const SurfaceMesh& mesh) {
  double volume = 0;
  for (const Triangle& triangle : mesh.triangles)
    volume += mesh.At(triangle[0]).dot(mesh.AreaNormal(triangle)) / 3;
  return volume;
}

void ExpectManifold(const SurfaceMesh& mesh) {
  SurfaceMesh mended = mesh;
  MakeManifold(mended);
  EXPECT_EQ(mended.triangles.size(), mesh.triangles.size());
  std::set<std::pair<int, int>> edges;
  for (const Triangle& triangle : mesh.triangles) {
    for (int k = 0; k < 3; ++k)
      ASSERT_TRUE(edges.emplace(triangle[k], triangle[(k + 1) % 3]).second);
  }
}

TEST(Dense, TheCloudLiesOnTheSurfaceWithinItsSigmasAndLeavesOutTheSky) {
  const BallOnFloor::Made made = BallOnFloor().Densify();
  EXPECT_GT(made.PointsOnBall(), 12'000);
  EXPECT_GT(made.ShareWithin(0.02), 0.97);
  EXPECT_GT(made.ShareWithin(0.1), 0.995);
  std::vector<double> errors;
  std::vector<double> cosines;
  for (const DensePoint& point : made.points) {
    if (point.position.z() < -0.8) continue;
    errors.push_back(BallOnFloor::DistanceTo(point.position) / point.sigma);
    cosines.push_back(point.normal.dot(point.position));
  }
  EXPECT_LT(Quantile(errors, 0.95), 2);
  EXPECT_GT(Median(errors), 0.1);
  EXPECT_GT(Quantile(cosines, 0.1), std::cos(Radians(15)));
}

TEST(Dense, AnOrbitIsCroppedToItsObjectWhichCanBeWatertight) {
  const BallOnFloor ball;
  const TexturedMesh mesh = ball.Densify(MeshingOptions{.watertight = true}).mesh.value();
  ExpectManifold(mesh.surface);
  EXPECT_TRUE(IsWatertight(mesh.surface));
  EXPECT_GT(mesh.object_up.value().z(), 0.999);
  // The cap below 40 degrees south is hardly seen, and is cut off flat.
  EXPECT_NEAR(VolumeOf(mesh.surface), 4.19 - 0.35, 0.15);
  for (const SurfaceVertex& vertex : mesh.surface.vertices) ASSERT_LT(vertex.position.norm(), 1.3);
}

TEST(Dense, AnArcIsNoOrbitAndItsBlocksJoinWithoutCracks) {
  const TexturedMesh mesh =
      BallOnFloor(BallOnFloor::kPinhole, {320, 240}, 14, 6).Densify(MeshingOptions{}).mesh.value();
  EXPECT_FALSE(mesh.object_up);
  ExpectManifold(mesh.surface);
  // The floor before the ball is seen at several sizes of voxel, and has no border within it.
  const std::vector<int> opposite = mesh.surface.OppositeEdges();
  std::set<float> spacings;
  for (size_t edge = 0; edge < opposite.size(); ++edge) {
    const SurfaceVertex& vertex = mesh.surface.vertices[mesh.surface.triangles[edge / 3][edge % 3]];
    spacings.insert(vertex.spacing);
    if (vertex.position.z() > -0.95 ||
        (vertex.position.head<2>() - Eigen::Vector2f(0.85, 0.7)).norm() > 0.3)
      continue;
    ASSERT_GE(opposite[edge], 0) << vertex.position.transpose();
  }
  EXPECT_GT(spacings.size(), 1);
}

TEST(Dense, TheTextureIsTheSurfacesWhateverTheExposureAndWhatPassesBy) {
  BallOnFloor ball;
  ball.spoil = [](int frame, DenseFrame& pixels) {
    pixels.image *= frame % 2 == 0 ? 1.2 : 1 / 1.2;
    cv::Mat passer = pixels.image(cv::Rect(110 + frame * 29 % 70, 70 + frame * 43 % 60, 30, 30));
    cv::RNG(frame).fill(passer, cv::RNG::UNIFORM, 200, 250);
  };
  const BallOnFloor::Made made = ball.Densify(MeshingOptions{});
  EXPECT_GT(made.ShareWithin(0.05), 0.98);
  const TexturedMesh& mesh = made.mesh.value();
  std::vector<double> errors;
  for (const Atlas::Corner& corner : mesh.atlas.corners) {
    // Every view sees the poles edge on.
    if (std::abs(mesh.surface.At(corner.vertex).z()) > 0.6) continue;
    const int grey = mesh.atlas.image(cvRound(corner.texel.y()), cvRound(corner.texel.x()))[0];
    errors.push_back(std::abs(grey - ball.GreyAt(mesh.surface.At(corner.vertex).cast<double>())));
  }
  // Unlevelled, half would be off by 17 levels.
  EXPECT_LT(Median(errors), 7);
  EXPECT_LT(Quantile(errors, 0.99), 50);
}

TEST(Dense, WhatIsMaskedGetsNoPoints) {
  BallOnFloor ball(BallOnFloor::kPinhole, {320, 240}, 8);
  ball.spoil = [](int /*frame*/, DenseFrame& pixels) {
    pixels.mask = cv::Mat1b(pixels.image.size(), 255);
    cv::circle(pixels.mask, {160, 105}, 90, 0, cv::FILLED);
  };
  const BallOnFloor::Made made = ball.Densify();
  EXPECT_GT(made.points.size(), 5000);
  EXPECT_EQ(made.PointsOnBall(), 0);
}

TEST(Dense, EveryLensGivesTheSameSurface) {
  for (const auto& [lens, size] :
       {std::pair(Camera{300, 305, 150, 125, -0.25, 0.05}, cv::Size(320, 240)),
        {Camera{.fx = 200, .fy = 200, .cx = 299.5, .cy = 299.5, .lens = Lens::kFisheye},
         {600, 600}},
        {Camera::Equirectangular(1200, 600), {1200, 600}}}) {
    const BallOnFloor::Made made = BallOnFloor(lens, size, 6).Densify();
    EXPECT_GT(made.PointsOnBall(), 1500) << size;
    EXPECT_GT(made.ShareWithin(0.04), 0.95) << size;
  }
}

TEST(Dense, ARollingShutterIsUndone) {
  BallOnFloor ball(BallOnFloor::kPinhole, {320, 240}, 8);
  for (int i = 0; i < 8; ++i)
    ball.motions.push_back({{0.04 * std::sin(2 * i), 0.05 * std::cos(3 * i), 0}, {0, 0, 0}});
  EXPECT_GT(ball.Densify().ShareWithin(0.02), 0.95);
  ball.knows_motions = false;
  EXPECT_LT(ball.Densify().ShareWithin(0.02), 0.85);
}

TEST(Dense, VideoIsThinnedToViewsThatAddADirection) {
  const std::vector<DenseView> views =
      SelectDenseViews(BallOnFloor(BallOnFloor::kPinhole, {320, 240}, 360, 0.25).scene);
  EXPECT_GT(views.size(), 20);
  EXPECT_LT(views.size(), 70);
  for (const DenseView& view : views)
    EXPECT_GT(std::abs(views[view.neighbours.at(0)].frame - view.frame), 15);
}

TEST(DenseMesh, CubesOfAnySignsMakeAClosedSurface) {
  constexpr int kSide = 14;
  std::mt19937 random(1);
  std::map<std::array<int, 3>, bool> is_inside;
  const auto at = [](int cube, int corner) {
    return std::array{cube % kSide + (corner & 1), cube / kSide % kSide + (corner >> 1 & 1),
                      cube / kSide / kSide + (corner >> 2)};
  };
  for (int cube = 0; cube < kSide * kSide * kSide; ++cube)
    is_inside[at(cube, 0)] = std::ranges::min(at(cube, 0)) > 0 && random() % 2 == 0;
  SurfaceMesh mesh;
  for (int cube = 0; cube < kSide * kSide * kSide; ++cube) {
    int signs = 0;
    for (int k = 0; k < 8; ++k) signs |= static_cast<int>(is_inside[at(cube, k)]) << k;
    for (const auto& edges : TrianglesOfCube(signs)) {
      const auto first = static_cast<std::uint32_t>(mesh.vertices.size());
      for (const auto& [in, out] : edges)
        mesh.vertices.push_back(
            {(Eigen::Vector3i(at(cube, in).data()) + Eigen::Vector3i(at(cube, out).data()))
                 .cast<float>(),
             1});
      mesh.triangles.push_back({first, first + 1, first + 2});
    }
  }
  mesh.Weld();
  ExpectManifold(mesh);
  EXPECT_TRUE(IsWatertight(mesh));
  EXPECT_GT(VolumeOf(mesh), 0);
}

TEST(DenseMesh, FinsAndScrapsGoAndOnlySmallHolesAreClosed) {
  constexpr std::uint32_t kSide = 40;
  SurfaceMesh sheet;
  for (std::uint32_t i = 0; i < kSide * kSide; ++i) {
    const auto [y, x] = std::div(static_cast<int>(i), kSide);
    sheet.vertices.push_back({Eigen::Vector3f(x, y, 0), 1});
    const bool is_hole = (x == 5 && y >= 5 && y < 8) || (y == 7 && x >= 5 && x < 8) ||
                         (x >= 15 && x < 35 && y >= 15 && y < 35);
    if (!is_hole && x + 1U < kSide && y + 1U < kSide)
      sheet.triangles.insert(sheet.triangles.end(),
                             {{i, i + 1, i + kSide}, {i + 1, i + kSide + 1, i + kSide}});
  }
  const std::uint32_t extra = kSide * kSide;
  sheet.vertices.insert(sheet.vertices.end(), {{{0, 0, 5}, 1}, {{1, 0, 5}, 1}, {{0, 1, 5}, 1}});
  sheet.triangles.insert(sheet.triangles.begin(), {{90, 91, extra}, {extra, extra + 1, extra + 2}});
  MakeManifold(sheet);
  RemoveScraps(sheet, 10, 0);
  CloseHoles(sheet, 20);
  ExpectManifold(sheet);
  double area = 0;
  for (const Triangle& triangle : sheet.triangles) area += sheet.AreaNormal(triangle).norm();
  EXPECT_NEAR(area, 39 * 39 - 20 * 20, 1e-3);
}

}  // namespace
}  // namespace ekfsfm
