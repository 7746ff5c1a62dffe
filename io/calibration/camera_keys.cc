#include "io/calibration/camera_keys.h"

#include "io/text/text_table.h"

namespace ekfsfm {
namespace {

// `list` has blanks between its words.
bool IsAmong(const std::string& word, std::string_view list) {
  return (' ' + std::string(list) + ' ').find(' ' + word + ' ') != std::string::npos;
}

constexpr std::array<std::pair<CameraKey, std::string_view>, 28> kSpellings = {{
    {CameraKey::kMatrix,
     "k m mtx cameramatrix cammatrix intrinsicmatrix intrinsicsmatrix calibrationmatrix camk"},
    {CameraKey::kIntrinsics, "intrinsics intrinsic"},
    {CameraKey::kFx, "fx fu flx focalx focallengthx"},
    {CameraKey::kFy, "fy fv fly focaly focallengthy"},
    {CameraKey::kFocalLength, "f focal focallength"},
    {CameraKey::kFieldOfViewX, "cameraanglex"},
    {CameraKey::kFieldOfViewY, "cameraangley"},
    {CameraKey::kCx, "cx cu u0 ppx principalpointx"},
    {CameraKey::kCy, "cy cv v0 ppy principalpointy"},
    {CameraKey::kPrincipalPoint, "principalpoint"},
    {CameraKey::kDistortion,
     "d dist distortion distcoeff distcoeffs distcoefs distcoef distortioncoefficients "
     "distortioncoeffs coeffs"},
    {CameraKey::kK1, "k1"},
    {CameraKey::kK2, "k2"},
    {CameraKey::kP1, "p1"},
    {CameraKey::kP2, "p2"},
    {CameraKey::kK3, "k3"},
    {CameraKey::kK4, "k4"},
    {CameraKey::kK5, "k5"},
    {CameraKey::kK6, "k6"},
    {CameraKey::kMatlabRadial, "radialdistortion"},
    {CameraKey::kMatlabTangential, "tangentialdistortion"},
    {CameraKey::kWidth, "w width imagewidth cols"},
    {CameraKey::kHeight, "h height imageheight rows"},
    {CameraKey::kSize, "resolution size imagesize imgsize"},
    {CameraKey::kModel,
     "model type cameramodel cameratype modeltype distortionmodel distortiontype lensmodel"},
    {CameraKey::kIsFisheye, "fisheye isfisheye fisheyemodel"},
    {CameraKey::kIsEquirectangular, "latlong equirectangular"},
    {CameraKey::kMustBeZero, "p3 p4 s1 s2 s3 s4 xi alpha beta omega skew fthetap1"},
}};

// Rates, other sensors, extrinsics, and how the calibration went.
constexpr std::string_view kIrrelevantKeys =
    "fps ratehz rgb bf thdepth depthmapfactor depthscale depththreshold focalxbaseline baseline "
    "newwidth newheight "
    "tbs tcamimu tcncnm1 timeshiftcamimu camoverlaps linedelay r t p e rvecs tvecs rotationvectors "
    "translationvectors "
    "rectificationmatrix projectionmatrix binningx binningy transformmatrix appliedtransform "
    "aabbscale scale offset "
    "sharpness colmapimid id cameraid versionmajor versionminor rms ret error rmserror totalerror "
    "reprojectionerror "
    "avgreprojectionerror perviewreprojectionerrors extrinsicparameters imagepoints gridpoints "
    "nframes nrofframes "
    "boardwidth boardheight squaresize markersize flags fixaspectratio aspectratio extrinsic";

// Keys that only gather a camera's values.
constexpr std::string_view kGatheringKeys =
    "intrinsics intrinsic distortion projectionparameters distortionparameters "
    "distortioncoefficients";

CameraKey MeaningOf(const std::string& key) {
  for (const auto& [meaning, spellings] : kSpellings) {
    if (IsAmong(key, spellings)) return meaning;
  }
  if (IsAmong(key, kIrrelevantKeys)) return CameraKey::kIrrelevant;
  // A printed label may be a sentence. OpenCV's "new" matrix is that of the undistorted images.
  const auto has = [&](const char* part) { return key.find(part) != std::string::npos; };
  if (has("new") || has("optimal")) return CameraKey::kIrrelevant;
  if (has("cameramatrix") || has("intrinsicmatrix")) return CameraKey::kMatrix;
  if (has("distortioncoeff") || has("distortionparam") || has("distcoeff"))
    return CameraKey::kDistortion;
  return CameraKey::kUnknown;
}

}  // namespace

PlacedKey PlaceKey(const Entry& entry) {
  std::vector<std::string> owner;
  for (const std::string& key : entry.keys) owner.push_back(PlainKey(key));
  std::string key = owner.back();
  owner.pop_back();
  std::erase_if(owner, [](const std::string& part) { return IsAmong(part, kGatheringKeys); });
  if (key.starts_with("camera") && MeaningOf(key) == CameraKey::kUnknown) key.erase(0, 6);

  // A stereo calibration has M1, D1, K2 or cameraMatrix2, and P1 is a matrix there.
  if (entry.words.size() > 1 && (key.ends_with('1') || key.ends_with('2'))) {
    const CameraKey of_one = MeaningOf(key.substr(0, key.size() - 1));
    if (of_one != CameraKey::kMatrix && of_one != CameraKey::kDistortion)
      return {CameraKey::kIrrelevant, owner};
    owner.push_back(std::string("camera") + key.back());
    return {of_one, owner};
  }
  CameraKey meaning = MeaningOf(key);
  const bool is_numeric =
      !entry.words.empty() && std::all_of(entry.words.begin(), entry.words.end(), ParseNumber);
  // MATLAB shows a matrix by its size alone, as in "[3x3 double]".
  if (meaning == CameraKey::kMatrix && entry.words == std::vector<std::string>{"3", "3"})
    return {CameraKey::kIrrelevant, owner};
  // Names and comments set no value. KITTI's P3 and a stereo pair's F are matrices too.
  const bool is_other_matrix =
      entry.words.size() >= 9 && (meaning == CameraKey::kMustBeZero ||
                                  meaning == CameraKey::kFocalLength || meaning == CameraKey::kK4);
  if ((meaning == CameraKey::kUnknown && !is_numeric) || is_other_matrix)
    return {CameraKey::kIrrelevant, owner};
  // An empty list says that there is no distortion, but an empty number says nothing.
  if (entry.words.empty()) {
    const bool is_harmless = meaning == CameraKey::kDistortion || meaning == CameraKey::kModel ||
                             meaning == CameraKey::kIrrelevant;
    meaning = is_harmless ? CameraKey::kIrrelevant : CameraKey::kUnknown;
  }
  return {meaning, owner};
}

bool IsOtherLensModel(const std::string& name) {
  const std::string plain = PlainKey(name);
  for (const char* part : {"fisheye", "equi", "kannala", "omni", "sphere", "spherical", "division",
                           "theta", "prism", "scaramuzza", "inverse", "ortho", "panoram"}) {
    if (plain.find(part) != std::string::npos) return true;
  }
  return IsAmong(plain, "ds ucm eucm mei fov atan");
}

std::optional<Lens> LensNamed(const std::string& name) {
  const std::string plain = PlainKey(name);
  if (IsAmong(plain, "equirectangular equirect spherical")) return Lens::kEquirectangular;
  if (IsAmong(plain,
              "fisheye opencvfisheye equi equidistant pinholeequi pinholeequidistant kb4 kb8 "
              "kannalabrandt kannalabrandt4 kannalabrandt8 distortionkannalabrandt4"))
    return Lens::kFisheye;
  const bool is_pinhole =
      IsAmong(plain,
              "pinhole perspective rectified none radtan radialtangential pinholeradtan "
              "plumbbob rationalpolynomial "
              "brown brownconrady distortionbrownconrady opencv fullopencv simplepinhole "
              "simpleradial radial");
  return is_pinhole ? std::optional(Lens::kPinhole) : std::nullopt;
}

}  // namespace ekfsfm
