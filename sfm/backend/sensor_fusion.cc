#include "sfm/backend/sensor_fusion.h"

#include <utility>

#include "pose/statistics.h"
#include "sfm/backend/imu/inertial_alignment.h"
#include "sfm/backend/non_keyframes.h"
#include "sfm/backend/sensor_bundle.h"
#include "sfm/optim/pose_graph.h"

namespace ekfsfm {
namespace {

using AlignedNodes = std::vector<InertialAlignment::Node>;

// One similarity for the whole submap: that of the node with the median scale.
Similarity3 TypicalOf(AlignedNodes nodes) {
  const auto middle = nodes.begin() + std::ssize(nodes) / 2;
  std::nth_element(nodes.begin(), middle, nodes.end(), [](const auto& a, const auto& b) {
    return a.upright_from_map.scale < b.upright_from_map.scale;
  });
  return middle->upright_from_map;
}

class Fusion {
 public:
  Fusion(Map& map, const RefinementOptions& options, const std::map<int, KeypointNoise>& noise,
         const std::map<int, World>& known, const Survey& survey)
      : result_{map.CopyWithoutDescriptors()},
        map_(result_.map),
        given_(map),
        options_(options),
        noise_(noise),
        known_(known),
        survey_(survey) {
    for (const auto& [submap, world] : known) result_.models[submap].world = world;
  }

  // False if the IMU is refused, and then the result holds nothing but why.
  bool Run(ImuFeed* imu) {
    imu_ = imu;
    if (imu != nullptr && !AlignImu()) return false;
    for (const int submap : map_.SubmapsBySize()) {
      AlignFixes(submap);
      AlignControl(submap);
    }
    TieByControl();
    const std::vector<int> submaps = map_.SubmapsBySize();
    for (const int submap : submaps) {
      ScaleByMarkers(submap);
      if (IsAdjustable(submap)) {
        if (!Adjust(submap)) return false;
      } else if (inertial_.contains(submap)) {
        if (inertial_[submap].is_needed) Bend(submap, inertial_[submap].corrections);
        double& sigma = result_.models[submap].world.scale_sigma;
        sigma = std::hypot(sigma, gain_doubt_);
      }
    }
    for (const int submap : submaps) {
      if (!inertial_.contains(submap)) continue;
      ImuCalibration calibration = result_.calibration;
      ImuNoise& noise = calibration.model.noise;
      for (double* density : {&noise.gyroscope, &noise.accelerometer, &noise.gyroscope_walk,
                              &noise.accelerometer_walk})
        *density *= result_.imu_noise_factor;
      CoastLeftovers(map_, submap, imu_->log, calibration);
    }
    return true;
  }

  FusedMap& Result() { return result_; }

 private:
  // What brings a model with metres from the IMU nearer to them than one similarity could.
  struct Bending {
    // By view: the correction around it, in the aligned world.
    std::map<ViewId, Similarity3> corrections;
    bool is_needed = false;
  };

  bool AlignImu() {
    const auto track = [&](double spacing) {
      return TrackOf(map_, -std::numeric_limits<double>::infinity(), spacing,
                     options_.enabled ? NonKeyframePoses::kFitted : NonKeyframePoses::kCarried);
    };
    const CameraTrack dense = track(ImuFeed::kSpacing);
    GyroAlignment gyro = imu_->Align(dense, imu_->given, ImuFeed::kNearReach);
    if (gyro.fault && gyro.fault->kind != ImuFault::Kind::kTooFewTurns) {
      const GyroAlignment far = imu_->Align(dense, imu_->given, ImuFeed::kFarReach);
      if (!far.fault) gyro = far;
    }
    InertialAlignment alignment{gyro.fault};
    if (!gyro.fault)
      alignment = AlignInertially(track(InertialAlignment::kSpacing), imu_->log, gyro.calibration,
                                  LeverSigmaOf(imu_->given));
    result_.imu_fault = alignment.fault;
    if (alignment.fault) return false;

    ImuCalibration& calibration = result_.calibration = alignment.calibration;
    calibration.translation_sigma = LeverSigmaOf(imu_->given);
    gain_doubt_ = alignment.gain_doubt;
    const AlignedNodes& nodes = alignment.submaps[0].nodes;
    calibration.bias.tail<3>() = nodes[nodes.size() / 2].accelerometer_bias;
    for (const InertialAlignment::Submap& submap : alignment.submaps) Raise(submap);
    return true;
  }

  // A submap comes after the one that it merges into.
  void Raise(const InertialAlignment::Submap& submap) {
    // A scale that varies more is beyond what the bundle adjustment's fine loss would follow.
    constexpr double kMaxScaleSpread = 0.03;
    FusedMap::ModelFit& model = result_.models[submap.merges_into];
    if (!std::exchange(model.has_imu, true)) model.world = submap.world;
    model.world.scale_sigma = std::max(model.world.scale_sigma, submap.world.scale_sigma);
    Similarity3 typical = TypicalOf(submap.nodes);
    const auto known = known_.find(submap.number);
    const bool has_metres = known != known_.end();
    if (!submap.world.in_metres) typical = {.rotation = typical.rotation};
    if (has_metres) {
      // The baseline knows it far better than the few seconds around one node.
      const Eigen::Vector3d centre = map_.CentreOf(submap.nodes[submap.nodes.size() / 2].seen.view);
      typical = {1, typical.rotation, typical * centre - typical.rotation * centre};
      model.world.in_metres = true;
      model.world.scale_sigma = known->second.scale_sigma;
    }
    map_.MoveSubmap(submap.number, submap.merges_into, typical);
    if (!submap.world.in_metres) return;
    Bending& bending = inertial_[submap.merges_into];
    if (has_metres) return;
    for (const InertialAlignment::Node& node : submap.nodes) {
      const Similarity3 correction = node.upright_from_map * typical.Inverse();
      bending.corrections[node.seen.view] = correction;
      bending.is_needed |= std::abs(std::log(correction.scale)) > kMaxScaleSpread;
    }
  }

  void AlignFixes(int submap) {
    FusedMap::ModelFit& model = result_.models[submap];
    if (std::ranges::none_of(
            map_.Frames(), [&](const Frame& frame) { return frame.submap == submap && frame.fix; }))
      return;
    const FixAlignment& fixes = model.fixes.emplace(AlignToFixes(map_, submap, model.world));
    if (fixes.fault) return;
    model.world = fixes.world;
    Move(submap, fixes.earth_from_model);
  }

  void AlignControl(int submap) {
    if (std::ranges::all_of(survey_.points, &SurveyedPoint::is_check)) return;
    FusedMap::ModelFit& model = result_.models[submap];
    const ControlFit& fit = model.control.emplace(
        FitControl(map_, submap, survey_, model.world, [&](const MarkedPoints& points) {
          if (!IsAdjustable(submap)) return Eigen::MatrixXd();
          SensorBundle bundle(map_, submap, options_, noise_.at(submap),
                              SensorBundle::Views::kKeyframes, points);
          bundle.AddMarkedPoints();
          return bundle.CovarianceOfMarkedPoints();
        }));
    if (fit.fault) return;
    model.world = fit.world;
    Move(submap, fit.earth_from_model);
    if (model.fixes && !model.fixes->fault)
      model.fixes->weights.LearnShift(map_, map_.LeadsAmong(map_.KeyframesOf(submap)));
  }

  // Submaps that control points have placed are in one world, and so become one.
  void TieByControl() {
    int target = kNone;
    for (const int submap : map_.SubmapsBySize()) {
      const std::optional<ControlFit>& own = result_.models[submap].control;
      if (!own || own->fault || !IsAdjustable(submap) || inertial_.contains(submap) ||
          FaultOfLayout(own->Surveyed(survey_)))
        continue;
      if (target == kNone) target = submap;
      if (std::optional<ControlFit>& whole = result_.models[target].control;
          whole && target != submap) {
        whole->Absorb(*own);
        map_.MoveSubmap(submap, target, {});
      }
    }
  }

  void ScaleByMarkers(int submap) {
    if (survey_.marker_size == 0) return;
    FusedMap::ModelFit& model = result_.models[submap];
    const MarkerScale& markers =
        model.markers.emplace(MeasureMarkers(map_, submap, survey_, model.world));
    if (markers.used.empty() || model.world.in_metres) return;
    model.world.in_metres = true;
    model.world.scale_sigma = markers.sigma;
    Move(submap, {markers.metres_per_unit});
  }

  void Move(int submap, const Similarity3& new_from_old) {
    map_.MoveSubmap(submap, submap, new_from_old);
    if (!inertial_.contains(submap)) return;
    for (auto& [view, correction] : inertial_[submap].corrections)
      correction = new_from_old * correction * new_from_old.Inverse();
  }

  [[nodiscard]] bool IsAdjustable(int submap) const {
    return options_.enabled && noise_.contains(submap);
  }

  [[nodiscard]] MarkedPoints MarkedPointsOf(int submap) const {
    const FusedMap::ModelFit& model = result_.models.at(submap);
    MarkedPoints marked;
    if (model.control) AddControl(map_, survey_, *model.control, marked);
    if (model.markers) AddMarkers(map_, submap, survey_, model.markers->used, marked);
    return marked;
  }

  // A share by which the scale may be off unseen.
  [[nodiscard]] double ScaleDoubt(int submap) const {
    const FusedMap::ModelFit& model = result_.models.at(submap);
    if (model.control && !model.control->fault) return 0;
    if (model.markers && !model.markers->used.empty()) return model.markers->bias;
    if (known_.contains(submap)) return Mount::kLengthSigma;
    return inertial_.contains(submap) ? gain_doubt_ : 0;
  }

  // By the nearest node.
  void Bend(int submap, const std::map<ViewId, Similarity3>& corrections) {
    BendSubmap(map_, submap, [&](ViewId view) {
      auto nearest = corrections.lower_bound(view);
      if (nearest == corrections.end() ||
          (nearest != corrections.begin() &&
           view - std::prev(nearest)->first < nearest->first - view))
        --nearest;
      return nearest->second;
    });
  }

  // The largest submap's marked points may have changed a camera that this one shares.
  void FollowCameras(int submap) {
    const std::vector<ViewId> keyframes = map_.KeyframesOf(submap);
    if (std::ranges::all_of(keyframes, [&](ViewId view) {
          return map_.ImageOf(view).camera == given_.ImageOf(view).camera;
        }))
      return;
    MapBundle(map_, keyframes, options_.min_points_of_view).Adjust({});
    FitNonKeyframes(map_, submap);
  }

  // False if the IMU would bend the model.
  bool Adjust(int submap) {
    FusedMap::ModelFit& model = result_.models[submap];
    const bool has_imu = inertial_.contains(submap);
    const bool has_fixes = model.fixes && !model.fixes->fault;
    if (!has_imu && !has_fixes && MarkedPointsOf(submap).points.empty()) {
      FollowCameras(submap);
      return true;
    }
    std::optional<SensorBundle> bundle;
    const auto build = [&]() -> SensorBundle& {
      return bundle.emplace(map_, submap, options_, noise_.at(submap),
                            has_imu ? SensorBundle::Views::kDense : SensorBundle::Views::kKeyframes,
                            MarkedPointsOf(submap));
    };
    SensorBundle& adjusted = build();
    const double cost_before = adjusted.CostOfImages();
    const bool is_bent = has_imu && inertial_[submap].is_needed;
    if (is_bent) {
      Bend(submap, inertial_[submap].corrections);
      build();
    }
    if (has_imu) adjusted.AddImu(*imu_, result_.calibration);
    if (model.fixes && !model.fixes->fault) adjusted.AddFixes(model.fixes->weights);
    adjusted.AddMarkedPoints();
    if (is_bent) adjusted.AdjustCoarsely();
    adjusted.Adjust();
    const std::optional<double> factor = has_imu ? FitImuNoise(adjusted, cost_before) : 1.0;
    if (!factor) return false;
    if (model.fixes) adjusted.SettleFixes(model.fixes->weights);
    model.is_held_by_imu = has_imu;
    for (const ViewId view : adjusted.DisputedViews()) result_.disputed.push_back(view);
    const std::optional<ImuCalibration> refined =
        adjusted.Conclude(model.world, ScaleDoubt(submap));
    if (refined && !std::exchange(is_calibrated_, true)) {
      result_.calibration = *refined;
      result_.imu_noise_factor = *factor;
    }
    return true;
  }

  // A data sheet knows nothing of vibration. So the noise rises until the IMU pulls the images no
  // further from their own fit than their noise allows. Returns the factor, unless that never is.
  std::optional<double> FitImuNoise(SensorBundle& bundle, double cost_before) {
    constexpr double kMaxMisfit = 2;
    constexpr double kMaxFactor = 100;
    for (double factor = 1;;) {
      const double misfit = bundle.ImuMisfit(cost_before);
      if (misfit < kMaxMisfit) return factor;
      if (factor == kMaxFactor || std::isnan(misfit)) break;
      // The images take up part of the strain, so the misfit falls slower than the variance rises.
      factor = std::min(kMaxFactor, factor * std::pow(misfit, 0.7));
      bundle.SetImuNoiseFactor(factor);
      bundle.Adjust();
    }
    result_.imu_fault = {ImuFault::Kind::kBendsModel, kMaxFactor};
    return std::nullopt;
  }

  FusedMap result_;
  Map& map_;
  const Map& given_;
  const RefinementOptions& options_;
  const std::map<int, KeypointNoise>& noise_;
  const std::map<int, World>& known_;
  const Survey& survey_;
  ImuFeed* imu_ = nullptr;
  // By submap, for those that have metres from the IMU.
  std::map<int, Bending> inertial_;
  bool is_calibrated_ = false;
  double gain_doubt_ = 0;
};

}  // namespace

FusedMap FuseSensors(Map& map, ImuFeed* imu, const RefinementOptions& options,
                     const std::map<int, KeypointNoise>& noise, const std::map<int, World>& known,
                     const Survey& survey) {
  std::optional<ImuFault> fault;
  if (imu != nullptr) {
    Fusion with_imu(map, options, noise, known, survey);
    if (with_imu.Run(imu)) return std::move(with_imu.Result());
    fault = with_imu.Result().imu_fault;
  }
  Fusion without(map, options, noise, known, survey);
  without.Run(nullptr);
  without.Result().imu_fault = fault;
  return std::move(without.Result());
}

}  // namespace ekfsfm
