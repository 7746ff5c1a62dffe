// Usage: ekfsfm_benchmarks [benchmark flags] [IMAGES]. Without images, it renders its own.

#include <benchmark/benchmark.h>
#include <spng.h>
#include <tbb/global_control.h>

#include <opencv2/features2d.hpp>
#include <opencv2/video/tracking.hpp>

#include "io/frames/frame_source.h"
#include "io/images/image_kind.h"
#include "io/images/png_file.h"
#include "sfm/matching/descriptor_matcher.h"
#include "tools/benchmarks/warp_quality.h"
#include "tools/render/scenes.h"

namespace ekfsfm {
namespace {

Path benchmark_input;

std::vector<cv::Mat> GreyFrames(size_t limit) {
  if (benchmark_input.empty())
    return {ToGrey(OrbitScene(2, 0).render(0)), ToGrey(OrbitScene(2, 0).render(1))};
  std::vector<cv::Mat> frames;
  const std::unique_ptr<FrameSource> source = OpenFrames(benchmark_input, {});
  for (std::optional<SourceFrame> frame; frames.size() < limit && (frame = source->Next());) {
    source->Load(*frame);
    frames.push_back(ToGrey(frame->image));
  }
  return frames;
}

// A benchmark's arguments: the instruction sets that this processor has, up to `last`.
std::vector<std::int64_t> EachSimdUpTo(Simd last) {
  std::vector<std::int64_t> arguments;
  for (const Simd simd : SupportedSimd()) {
    if (simd <= last) arguments.push_back(static_cast<std::int64_t>(simd));
  }
  return arguments;
}

void UseSimd(benchmark::State& state) {
  LimitSimd(static_cast<Simd>(state.range(0)));
  state.SetLabel(std::string(ToString(ActiveSimd())));
}

void ReportQuality(const cv::Mat& image, SiftKind kind, size_t features, benchmark::State& state) {
  const WarpQuality quality = MeasureWarpQuality(image, kind);
  state.counters = {{"features", static_cast<double>(features)},
                    {"repeatability", quality.repeatability},
                    {"correct_share", quality.correct_share},
                    {"median_error", quality.median_error}};
}

void OurSift(benchmark::State& state) {
  UseSimd(state);
  const cv::Mat image = GreyFrames(1)[0];
  FeatureExtractor extractor({});
  const size_t features = extractor.Extract(image).keypoints.size();
  while (state.KeepRunning()) benchmark::DoNotOptimize(extractor.Extract(image));
  ReportQuality(image, SiftKind::kNative, features, state);
}
BENCHMARK(OurSift)->ArgsProduct({EachSimdUpTo(Simd::kAvx512)});

// With the contrast threshold that gives as many features as ours has, so that it describes no
// more.
void OpenCvSift(benchmark::State& state) {
  const cv::Mat image = GreyFrames(1)[0];
  const size_t wanted = FeatureExtractor({}).Extract(image).keypoints.size();
  std::vector<cv::KeyPoint> keypoints;
  double threshold = 0.12;
  while (keypoints.size() < wanted && threshold > 1e-4)
    cv::SIFT::create(0, 3, threshold *= 0.8)->detect(image, keypoints);
  const cv::Ptr<cv::SIFT> sift = cv::SIFT::create(static_cast<int>(wanted), 3, threshold);
  cv::Mat descriptors;
  while (state.KeepRunning()) sift->detectAndCompute(image, cv::noArray(), keypoints, descriptors);
  ReportQuality(image, SiftKind::kOpenCv, keypoints.size(), state);
}
BENCHMARK(OpenCvSift);

void OpenCvSiftOnEveryFrame(benchmark::State& state) {
  const std::vector<cv::Mat> frames = GreyFrames(kMaxFrames);
  std::vector<cv::KeyPoint> keypoints;
  cv::Mat descriptors;
  while (state.KeepRunning()) {
    for (const cv::Mat& frame : frames)
      cv::SIFT::create()->detectAndCompute(frame, cv::noArray(), keypoints, descriptors);
  }
}
BENCHMARK(OpenCvSiftOnEveryFrame)->Iterations(1);

std::array<std::vector<Descriptor>, 2> DescriptorPair() {
  const std::vector<cv::Mat> frames = GreyFrames(2);
  FeatureExtractor extractor({});
  return {extractor.Extract(frames[0]).descriptors, extractor.Extract(frames[1]).descriptors};
}

void OurMatcher(benchmark::State& state) {
  UseSimd(state);
  const auto [first, second] = DescriptorPair();
  while (state.KeepRunning()) benchmark::DoNotOptimize(MatchDescriptors(first, second));
}
BENCHMARK(OurMatcher)->ArgsProduct({EachSimdUpTo(Simd::kAvx2)});

// One direction only, on floats, which is its fastest. Ours does both.
void OpenCvMatcher(benchmark::State& state) {
  std::vector<cv::Mat> sets;
  for (std::vector<Descriptor>& set : DescriptorPair()) {
    cv::Mat(static_cast<int>(set.size()), kDescriptorSize, CV_8U, set.data())
        .convertTo(sets.emplace_back(), CV_32F);
  }
  std::vector<std::vector<cv::DMatch>> nearest;
  while (state.KeepRunning()) cv::BFMatcher().knnMatch(sets[0], sets[1], nearest, 2);
}
BENCHMARK(OpenCvMatcher);

// The first of IMAGES, if that is a PNG of 8 bits.
void Png(benchmark::State& state) {
  if (benchmark_input.empty()) return state.SkipWithError("needs IMAGES");
  const Path file = OpenFrames(benchmark_input, {})->Description().files[0];
  const std::string bytes = ReadFile(file);
  if (KindOf(bytes) != ImageKind::kPng || IsDeepPng(bytes)) return state.SkipWithError("needs PNG");
  const cv::Mat image = DecodePng(bytes, file);
  while (state.KeepRunning()) {
    if (state.range(0) == 1) {
      benchmark::DoNotOptimize(DecodePlainPng(bytes, image.size(), image.channels()));
      continue;
    }
    const std::unique_ptr<spng_ctx, void (*)(spng_ctx*)> context(spng_ctx_new(0), spng_ctx_free);
    spng_set_png_buffer(context.get(), bytes.data(), bytes.size());
    spng_decode_image(context.get(), image.data, image.total() * image.elemSize(),
                      image.channels() == 1 ? SPNG_FMT_G8 : SPNG_FMT_RGB8, 0);
  }
  state.SetLabel(state.range(0) == 1 ? "ours" : "libspng");
}
BENCHMARK(Png)->Arg(1)->Arg(0);

// Decodes the input and follows EKFSFM_KLT_POINTS corners through it, topping up as they are lost.
void DecodeAndPlainKlt(benchmark::State& state) {
  const char* count = std::getenv("EKFSFM_KLT_POINTS");
  if (count == nullptr || benchmark_input.empty())
    return state.SkipWithError("needs IMAGES and EKFSFM_KLT_POINTS");
  std::vector<cv::KeyPoint> corners;
  cv::GFTTDetector::create(std::stoi(count))->detect(GreyFrames(1)[0], corners);
  std::vector<cv::Point2f> points;
  cv::KeyPoint::convert(corners, points);
  while (state.KeepRunning()) {
    const std::unique_ptr<FrameSource> source = OpenFrames(benchmark_input, {});
    cv::Mat last;
    while (std::optional<SourceFrame> frame = source->Next()) {
      source->Load(*frame);
      const cv::Mat grey = ToGrey(frame->image);
      std::vector<cv::Point2f> moved;
      std::vector<std::uint8_t> found;
      if (!last.empty()) cv::calcOpticalFlowPyrLK(last, grey, points, moved, found, cv::noArray());
      for (size_t i = 0; i < found.size(); ++i)
        points[i] = found[i] != 0 ? moved[i] : corners[i].pt;
      last = grey;
    }
  }
}
BENCHMARK(DecodeAndPlainKlt)->Iterations(1);

}  // namespace
}  // namespace ekfsfm

int main(int argc, char** argv) {
  const tbb::global_control one_thread(tbb::global_control::max_allowed_parallelism, 1);
  cv::setNumThreads(1);
  benchmark::Initialize(&argc, argv);
  if (argc > 1) ekfsfm::benchmark_input = argv[1];
  benchmark::RunSpecifiedBenchmarks();
  return 0;
}
