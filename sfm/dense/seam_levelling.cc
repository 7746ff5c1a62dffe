#include "sfm/dense/seam_levelling.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <opencv2/imgproc.hpp>
#include <span>
#include <utility>
#include <vector>

#include "sfm/dense/raster.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

// Blue, green and red, and a weight.
using Tint = Eigen::Array4f;

Tint MeanOf(const Tint& sum) { return sum[3] > 0 ? Tint(sum / sum[3]) : sum; }

int ViewOf(const Atlas& atlas, const Atlas::Corner& corner) {
  return atlas.charts[corner.chart].view;
}

// Zero for a corner without a view.
std::vector<Tint> ColoursOfCorners(const Atlas& atlas) {
  std::vector<Tint> colours;
  for (const Atlas::Corner& corner : atlas.corners) {
    const cv::Point middle(cvRound(corner.texel.x()), cvRound(corner.texel.y()));
    Tint sum = Tint::Zero();
    for (int k = 0; k < 9 && ViewOf(atlas, corner) >= 0; ++k) {
      const cv::Vec3b& texel = atlas.image(middle + cv::Point(k % 3 - 1, k / 3 - 1));
      sum += Tint(texel[0], texel[1], texel[2], 1);
    }
    colours.push_back(MeanOf(sum));
  }
  return colours;
}

// By view. Least squares on the logarithms of the ratios along the seams, by Gauss and Seidel.
std::map<int, Tint> GainsOfViews(const Atlas& atlas, std::span<const Tint> colours,
                                 size_t vertices) {
  constexpr int kRounds = 200;
  // Holds the mean exposure, in shares of a view's seams.
  constexpr float kPrior = 0.02F;
  std::map<int, std::map<int, Tint>> shown;
  std::vector<int> previous(vertices, -1);
  std::map<int, Tint> gains;
  for (int i = 0; i < std::ssize(colours); ++i) {
    const int view = ViewOf(atlas, atlas.corners[i]);
    gains.try_emplace(view, Tint::Zero());
    const int other = view < 0 ? -1 : std::exchange(previous[atlas.corners[i].vertex], i);
    if (other < 0) continue;
    const int other_view = ViewOf(atlas, atlas.corners[other]);
    shown[view].try_emplace(other_view, Tint::Zero()).first->second +=
        colours[i] + Tint(1, 1, 1, 0);
    shown[other_view].try_emplace(view, Tint::Zero()).first->second +=
        colours[other] + Tint(1, 1, 1, 0);
  }
  for (int round = 0; round < kRounds; ++round) {
    for (const auto& [view, seams] : shown) {
      Tint sum = Tint::Zero();
      float weight = 0;
      for (const auto& [other, own] : seams) {
        sum += own[3] * (gains[other] + (shown[other][view] / own).log());
        weight += own[3];
      }
      gains[view] = sum / ((1 + kPrior) * weight);
    }
  }
  for (auto& [view, gain] : gains) gain = gain.exp();
  return gains;
}

// Those without a colour take their neighbours', ring by ring.
void SpreadColours(const SurfaceMesh& mesh, std::vector<Tint>& colours) {
  std::vector<Triangle> open = mesh.triangles;
  const auto is_known = [&](std::uint32_t vertex) { return colours[vertex][3] > 0; };
  while (std::erase_if(
             open, [&](const Triangle& one) { return std::ranges::all_of(one, is_known); }) > 0) {
    std::map<std::uint32_t, Tint> sums;
    for (const Triangle& triangle : open) {
      for (const std::uint32_t vertex : triangle) {
        if (!is_known(vertex))
          sums.try_emplace(vertex, Tint::Zero()).first->second +=
              colours[triangle[0]] + colours[triangle[1]] + colours[triangle[2]];
      }
    }
    for (const auto& [vertex, sum] : sums) colours[vertex] = MeanOf(sum);
  }
}

// Smooth within each chart, and near the `steps` that have a weight. By Jacobi's method.
std::vector<Tint> SmoothOffsets(const Atlas& atlas, std::span<const Tint> steps) {
  constexpr int kRounds = 30;
  // Against 1 for each corner of each triangle.
  constexpr float kSeamWeight = 6;
  std::vector<Tint> offsets(steps.size(), Tint(0, 0, 0, 1));
  std::vector<Tint> sums(steps.size());
  for (int round = 0; round < kRounds; ++round) {
    for (size_t i = 0; i < steps.size(); ++i) sums[i] = kSeamWeight * steps[i];
    for (const Triangle& triangle : atlas.triangles) {
      const Tint sum = offsets[triangle[0]] + offsets[triangle[1]] + offsets[triangle[2]];
      for (const std::uint32_t corner : triangle) sums[corner] += sum;
    }
    std::ranges::transform(sums, offsets.begin(), MeanOf);
  }
  return offsets;
}

void Repaint(const Atlas::Chart& chart, const Tint& gain, std::span<const Tint> offsets,
             Atlas& atlas) {
  cv::Mat4f field = cv::Mat4f::zeros(chart.place.size());
  const Eigen::Vector2f first(chart.place.x, chart.place.y);
  for (const int face : chart.triangles) {
    const Triangle& corners = atlas.triangles[face];
    std::array<Eigen::Vector2f, 3> texels;
    for (int k = 0; k < 3; ++k) {
      texels[k] = atlas.corners[corners[k]].texel - first;
      Eigen::Map<Tint>(field(cvRound(texels[k].y()), cvRound(texels[k].x())).val) =
          offsets[corners[k]];
    }
    ForEachPixelIn(texels, field.size(), [&](int x, int y, const Eigen::Vector3f& weights) {
      Eigen::Map<Tint>(field(y, x).val) = weights[0] * offsets[corners[0]] +
                                          weights[1] * offsets[corners[1]] +
                                          weights[2] * offsets[corners[2]];
    });
  }
  // The margin gets the mean of what is near.
  cv::Mat4f spread;
  cv::blur(field, spread, {5, 5}, {-1, -1}, cv::BORDER_CONSTANT);
  cv::Mat3b texels = atlas.image(chart.place);
  for (int y = 0; y < field.rows; ++y) {
    for (int x = 0; x < field.cols; ++x) {
      constexpr float kLeastWeight = 0.01F;
      const Tint near(field(y, x)[3] > 0 ? field(y, x).val : spread(y, x).val);
      const Tint offset = near / std::max(near[3], kLeastWeight);
      for (int k = 0; k < 3; ++k)
        texels(y, x)[k] = cv::saturate_cast<std::uint8_t>(gain[k] * texels(y, x)[k] + offset[k]);
    }
  }
}

}  // namespace

std::vector<cv::Vec3b> LevelSeams(const SurfaceMesh& mesh, Atlas& atlas) {
  std::vector<Tint> own = ColoursOfCorners(atlas);
  const std::map<int, Tint> gains = GainsOfViews(atlas, own, mesh.vertices.size());
  std::vector<Tint> sums(mesh.vertices.size(), Tint::Zero());
  for (size_t i = 0; i < own.size(); ++i) {
    own[i] *= gains.at(ViewOf(atlas, atlas.corners[i]));
    sums[atlas.corners[i].vertex] += own[i];
  }
  std::vector<Tint> colours(sums.size());
  std::ranges::transform(sums, colours.begin(), MeanOf);
  SpreadColours(mesh, colours);

  std::vector<Tint> steps(own.size(), Tint::Zero());
  for (size_t i = 0; i < own.size(); ++i) {
    const std::uint32_t vertex = atlas.corners[i].vertex;
    const bool is_on_seam = sums[vertex][3] > 1.5F;
    if (is_on_seam) steps[i] << (colours[vertex] - own[i]).head<3>(), 1;
  }
  std::vector<Tint> offsets = SmoothOffsets(atlas, steps);
  for (size_t i = 0; i < own.size(); ++i) {
    if (ViewOf(atlas, atlas.corners[i]) < 0) offsets[i] = colours[atlas.corners[i].vertex];
  }
  ForEachIndex(
      atlas.charts.size(),
      [&](size_t i) { Repaint(atlas.charts[i], gains.at(atlas.charts[i].view), offsets, atlas); },
      16);
  std::vector<cv::Vec3b> rounded(colours.size());
  std::ranges::transform(colours, rounded.begin(),
                         [](const Tint& one) -> cv::Vec3b { return cv::Vec3f(one.data()); });
  return rounded;
}

}  // namespace ekfsfm
