#include "io/calibration/rig_file.h"

#include <fmt/format.h>

#include <Eigen/LU>
#include <map>

#include "io/colmap/colmap_reader.h"
#include "io/poses/pose_matrix.h"
#include "io/text/document.h"
#include "io/text/encoding.h"
#include "io/text/entries.h"
#include "pose/rotation.h"

namespace ekfsfm {
namespace {

// A file's values by their plain titles, such as "cam1tcncnm1". Each format's reader gives each
// camera's cam_from_rig, or nothing if the file is of another.
class MountEntries {
 public:
  MountEntries(const std::vector<Entry>& entries, const Path& path) : path_(path) {
    for (const Entry& entry : entries) by_title_.try_emplace(PlainKey(entry.Title()), entry);
  }

  // EuRoC's sensor.yaml.
  [[nodiscard]] std::vector<Rigid3> OfBody() const {
    const std::optional<Rigid3> body_from_cam = Transform("tbs");
    return body_from_cam ? std::vector{body_from_cam->Inverse()} : std::vector<Rigid3>();
  }

  // Each camera from the one before, or else from the IMU. OpenVINS has the inverse of that.
  [[nodiscard]] std::vector<Rigid3> OfKalibr() const {
    std::vector<Rigid3> chain = {{}};
    while (const auto from_last = Transform(fmt::format("cam{}tcncnm1", chain.size())))
      chain.push_back(*from_last * chain.back());
    if (chain.size() > 1) return chain;
    chain.clear();
    while (const auto from_imu = Transform(fmt::format("cam{}tcamimu", chain.size())))
      chain.push_back(*from_imu);
    while (const auto to_imu = Transform(fmt::format("cam{}timucam", chain.size())))
      chain.push_back(to_imu->Inverse());
    return chain;
  }

  [[nodiscard]] std::vector<Rigid3> OfOrbSlam() const {
    for (const char* title : {"stereotc1c2", "tlr"}) {
      if (const std::optional<Rigid3> left_from_right = Transform(title))
        return {{}, left_from_right->Inverse()};
    }
    const Entry* length = Find("stereob");
    const Entry* product = Find("camerabf");
    const Entry* focal = Find("camerafx");
    if (length == nullptr && (product == nullptr || focal == nullptr)) return {};
    const double baseline =
        length != nullptr ? length->Number(path_) : product->Number(path_) / focal->Number(path_);
    // Images that ORB-SLAM2 is to rectify are turned against the rectified pair.
    const auto raw_from_rectified = [&](const char* title) {
      return Find(title) == nullptr ? Rigid3{} : Parts(*Find(title), {0, 0, 0}).Inverse();
    };
    return {raw_from_rectified("leftr"),
            raw_from_rectified("rightr") * Rigid3{.translation = {-baseline, 0, 0}}};
  }

  // Projections into rectified images.
  [[nodiscard]] std::vector<Rigid3> OfKitti() const {
    std::vector<Rigid3> cameras;
    while (true) {
      const Entry* entry = Find(fmt::format("p{}", cameras.size()));
      if (entry == nullptr) entry = Find(fmt::format("prect{:02}", cameras.size()));
      if (entry == nullptr || entry->words.size() != 12) return cameras;
      const Eigen::Matrix<double, 3, 4, Eigen::RowMajor> projection(entry->Numbers(path_).data());
      cameras.push_back({.translation = projection.leftCols<3>().inverse() * projection.col(3)});
    }
  }

  // What stereoCalibrate() returns.
  [[nodiscard]] std::vector<Rigid3> OfOpenCv() const {
    const auto ending_in = [&](std::initializer_list<const char*> keys) -> const Entry* {
      for (const auto& [title, entry] : by_title_) {
        if (std::ranges::count(keys, PlainKey(entry.keys.back())) > 0) return &entry;
      }
      return nullptr;
    };
    const Entry* rotation = ending_in({"r", "rot", "rotation", "rotationmatrix"});
    const Entry* translation = ending_in({"t", "trans", "translation", "translationvector"});
    if (rotation == nullptr || translation == nullptr || translation->words.size() != 3) return {};
    return {{}, Parts(*rotation, translation->Numbers(path_))};
  }

 private:
  [[nodiscard]] const Entry* Find(const std::string& title) const {
    const auto found = by_title_.find(title);
    return found == by_title_.end() ? nullptr : &found->second;
  }

  [[nodiscard]] std::optional<Rigid3> Transform(const std::string& title) const {
    const Entry* entry = Find(title);
    if (entry == nullptr) return std::nullopt;
    if (std::optional<Rigid3> transform = RigidFromMatrix(entry->Numbers(path_))) return transform;
    throw FileError(path_, entry->Title() + ": " + kNotRigid);
  }

  // `rotation` is a matrix or a rotation vector.
  [[nodiscard]] Rigid3 Parts(const Entry& rotation, const std::vector<double>& translation) const {
    const std::vector<double> numbers = rotation.Numbers(path_);
    if (numbers.size() == 3)
      return {ExpRotation(Eigen::Vector3d(numbers.data())), Eigen::Vector3d(translation.data())};
    if (const auto transform =
            numbers.size() == 9 ? RigidFromParts(numbers, translation) : std::nullopt)
      return *transform;
    throw FileError(path_, rotation.Title() + ": " + kNotRigid);
  }

  std::map<std::string, Entry> by_title_;
  const Path& path_;
};

std::vector<Entry> EntriesIn(const std::string& text, const Path& path) {
  try {
    std::vector<Entry> entries = EntriesOf(ParseDocument(text, path));
    if (!entries.empty()) return entries;
  } catch (const FileError&) {
    if (IsSurelyADocument(text, path)) throw;
  }
  return PrintedEntries(text);
}

RigFile FromEntries(const MountEntries& entries) {
  for (const auto read : {&MountEntries::OfKalibr, &MountEntries::OfOrbSlam, &MountEntries::OfKitti,
                          &MountEntries::OfOpenCv, &MountEntries::OfBody}) {
    RigFile rig{.is_of_one_camera = read == &MountEntries::OfBody};
    for (const Rigid3& cam_from_rig : (entries.*read)()) rig.cameras.push_back({cam_from_rig});
    if (rig.cameras.size() > (rig.is_of_one_camera ? 0 : 1)) return rig;
  }
  return {};
}

}  // namespace

RigFile ParseRigFile(std::string_view bytes, const Path& path) {
  RigFile rig;
  if (path.stem() == "rigs" && (path.extension() == ".bin" || path.extension() == ".txt")) {
    rig = ParseColmapRigs(bytes, path);
  } else if (path.extension() != ".bin") {
    const std::string text = DecodeText(bytes, path);
    rig = text.find("\"image_prefix\"") == std::string::npos
              ? FromEntries(MountEntries(EntriesIn(text, path), path))
              : ParseColmapRigConfiguration(text, path);
  }
  for (const RigFile::Member& member : rig.cameras) {
    if (!member.cam_from_rig.translation.allFinite() ||
        !(std::abs(member.cam_from_rig.rotation.norm() - 1) < 1e-3))
      throw FileError(path, "a mount is not a rotation and a finite translation");
  }
  return rig;
}

RigFile ReadRigFile(const Path& path) {
  constexpr std::uintmax_t kMaxBytes = 64 << 20;
  const std::optional<Path> file =
      std::filesystem::is_directory(path) ? FindColmapFile(path, "rigs") : path;
  return file ? ParseRigFile(ReadFile(*file, kMaxBytes), *file) : RigFile{};
}

}  // namespace ekfsfm
