#include "ekfsfm/io/reconstruct.h"
#include "io/geometry/frustum.h"
#include "io/images/xmp.h"
#include "io/poses/nerfstudio.h"
#include "io/results/pinhole_views.h"
#include "tests/support/geometry.h"
#include "tests/support/room.h"
#include "tests/support/scene_on_disk.h"

namespace ekfsfm {
namespace {

TEST(LensFiles, APhotoSphereIsKnownByItsXmp) {
  const auto of = [&](const std::string& xmp) {
    return ProjectionIn("<rdf:RDF>" + (xmp[0] == '<' ? xmp : "<rdf:Description " + xmp + "/>") +
                        "</rdf:RDF>");
  };
  const std::string sphere =
      "GPano:ProjectionType=\"equirectangular\" GPano:FullPanoWidthPixels='800' ";
  EXPECT_EQ(of(sphere + "GPano:CroppedAreaImageWidthPixels='800'"), Projection::kSphere);
  EXPECT_EQ(of("<GPano:ProjectionType>\n Equirectangular</GPano:ProjectionType>"),
            Projection::kSphere);
  EXPECT_EQ(of(sphere + "GPano:CroppedAreaImageWidthPixels='500'"), Projection::kOtherPanorama);
  EXPECT_EQ(of("GPano:ProjectionType='cylindrical'"), Projection::kOtherPanorama);
  EXPECT_EQ(of("GPano:ProjectionType"), Projection::kUnstated);
}

TEST(LensFiles, TransformsJsonGivesEachFrameItsCamera) {
  Reconstruction result;
  result.frames.resize(2);
  result.frames[0].model = result.frames[1].model = 0;
  result.frames[1].camera = 1;
  result.cameras = {{kRational, 640, 480, {}}, {kPinhole, 480, 640, {}}};
  const std::vector<std::string> names = {"a", "b"};
  const Json json = Json::parse(FormatNerfstudio(result, names));
  EXPECT_FALSE(json.contains("fl_x"));
  EXPECT_EQ(json["frames"][1]["fl_x"], 800);
  EXPECT_EQ(json["frames"][1]["w"], 480);
  const Camera polynomial = ParseCalibration(json["frames"][0].dump(), "a.json").camera;
  for (const double share : {0.0, 0.2, 0.4}) {
    const Eigen::Vector2d pixel(640 * share, 480 * share);
    EXPECT_LT((polynomial.Project(kRational.Unproject(pixel)) - pixel).norm(), 0.5);
  }
  for (const Camera& camera : {kFisheye, Camera::Equirectangular(640, 640)}) {
    result.cameras.assign(2, {camera, 640, 640, {}});
    EXPECT_EQ(ParseCalibration(FormatNerfstudio(result, names), "a.json").camera, camera);
  }
}

TEST(LensFiles, AFrustumShowsItsOwnField) {
  const auto slope_of = [](const Camera& camera) {
    const Eigen::Vector3d corner = Frustum::Of({camera, 640, 480, {}}, {}).corners[2];
    return corner.x() / corner.z();
  };
  EXPECT_NEAR(slope_of(kPinhole), 319.5 / 800, 1e-9);
  EXPECT_NEAR(slope_of(kFisheye), std::tan(Radians(70)), 1e-9);
}

TEST(LensFiles, PinholeViewsShowWhatAPinholeWouldHaveSeen) {
  const Room room;
  for (const auto& [camera, count] : {std::pair(SceneCamera{kFisheye, 640, 640, {}}, 5U),
                                      {{Camera::Equirectangular(1024, 512), 1024, 512, {}}, 6U},
                                      {{kRational, 640, 480, {}}, 1U}}) {
    const cv::Mat image = room.Shoot(camera.camera, {camera.width, camera.height}, 0);
    const std::vector<PinholeView> views = PinholeViewsOf(camera);
    ASSERT_EQ(views.size(), count);
    for (const PinholeView& view : views) {
      cv::Mat3b expected(view.camera.height, view.camera.width);
      DrawPanels(room.Panels(), view.camera.camera, Rigid3{view.view_from_cam} * Room::PoseAt(0),
                 expected);
      cv::Mat1f likeness;
      cv::matchTemplate(ViewResampler(camera, view).Resample(image), expected, likeness,
                        cv::TM_CCOEFF_NORMED);
      EXPECT_GT(likeness(0), 0.9) << view.name;
      EXPECT_GT(std::min(expected.cols, expected.rows), camera.camera.fx / 2) << view.name;
    }
  }
}

TEST(LensFiles, TurnedCroppedAndResizedPhotographsAreRegistered) {
  const Scene scene = OrbitScene(10, 1);
  const SceneOnDisk disk(scene);
  cv::Mat other;
  cv::rotate(scene.render(3), other, cv::ROTATE_90_CLOCKWISE);
  disk.Write("images/03.jpg", EncodeJpeg(other));
  disk.Write("images/05.jpg", EncodeJpeg(scene.render(5)(cv::Rect(2, 1, 636, 478))));
  cv::resize(scene.render(7), other, {480, 360}, 0, 0, cv::INTER_AREA);
  disk.Write("images/07.jpg", EncodeJpeg(other));
  const Result result = Reconstruct(disk.Open());
  EXPECT_EQ(result.Scene().models[0].frames, 10);
  EXPECT_LT(Evaluate(result.Poses(), ReadTrajectory(disk / "truth.txt")).position_rmse, 0.01);
  EXPECT_EQ(result.Scene().camera, scene.camera);
  EXPECT_NEAR(result.CameraOf(3).cx, 239.5, 2);
  EXPECT_EQ(result.CameraOf(5).cx, 317.5);
  EXPECT_NEAR(result.CameraOf(7).fx, 465, 3);
  EXPECT_THAT(result.Warnings(), testing::Contains(HasSubstr("03.jpg, 07.jpg: of another size")));
}

}  // namespace

}  // namespace ekfsfm
