#include "sfm/matching/klt.h"

#include <opencv2/video/tracking.hpp>

#include "sfm/parallel.h"

namespace ekfsfm {
namespace {

cv::Point2f ToCvPoint(const Eigen::Vector2d& pixel) {
  return {static_cast<float>(pixel.x()), static_cast<float>(pixel.y())};
}

std::vector<std::uint8_t> RunKlt(const KltImage& from, const KltImage& to,
                                 const std::vector<cv::Point2f>& starts,
                                 std::vector<cv::Point2f>& ends, const KltOptions& options) {
  std::vector<std::uint8_t> found(starts.size());
  const cv::TermCriteria stop(cv::TermCriteria::COUNT | cv::TermCriteria::EPS,
                              options.max_iterations, 0.02);
  // OpenCV shares its loops in a pool of its own, which our threads are slow to join.
  constexpr size_t kPointsPerPart = 64;
  ForEachPart(starts.size(), PartCount(starts.size(), kPointsPerPart),
              [&](size_t /*part*/, size_t begin, size_t end) {
                const cv::Range part(static_cast<int>(begin), static_cast<int>(end));
                cv::calcOpticalFlowPyrLK(
                    from.Pyramid(), to.Pyramid(), cv::Mat(starts).rowRange(part),
                    cv::Mat(ends).rowRange(part), cv::Mat(found).rowRange(part), cv::noArray(),
                    {options.window, options.window}, options.levels, stop,
                    cv::OPTFLOW_USE_INITIAL_FLOW);
              });
  return found;
}

}  // namespace

KltImage::KltImage(const cv::Mat& grey, const KltOptions& options, Role role) {
  cv::buildOpticalFlowPyramid(grey, pyramid_, {options.window, options.window}, options.levels,
                              role == Role::kSource, cv::BORDER_REFLECT_101, cv::BORDER_CONSTANT,
                              false);
}

std::vector<std::optional<Eigen::Vector2d>> FollowPoints(const KltImage& from, const KltImage& to,
                                                         std::span<const KltTrack> tracks,
                                                         const KltOptions& options) {
  if (tracks.empty()) return {};
  std::vector<cv::Point2f> starts;
  std::vector<cv::Point2f> ends;
  for (const KltTrack& track : tracks) {
    starts.push_back(ToCvPoint(track.from));
    ends.push_back(ToCvPoint(track.guess));
  }
  std::vector<std::uint8_t> found = RunKlt(from, to, starts, ends, options);
  if (options.max_round_trip > 0) {
    // The way back starts at its answer, so the full-size level alone tells whether it holds.
    KltOptions back = options;
    back.levels = 0;
    std::vector<cv::Point2f> returned = starts;
    const std::vector<std::uint8_t> found_back = RunKlt(to, from, ends, returned, back);
    for (size_t i = 0; i < found.size(); ++i) {
      if (found_back[i] == 0 || cv::norm(returned[i] - starts[i]) > options.max_round_trip)
        found[i] = 0;
    }
  }
  const cv::Rect2f image({}, cv::Size2f(to.Pyramid()[0].size() - cv::Size(1, 1)));
  std::vector<std::optional<Eigen::Vector2d>> pixels(tracks.size());
  for (size_t i = 0; i < found.size(); ++i) {
    if (found[i] != 0 && image.contains(ends[i])) pixels[i].emplace(ends[i].x, ends[i].y);
  }
  return pixels;
}

}  // namespace ekfsfm
