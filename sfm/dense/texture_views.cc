#include "sfm/dense/texture_views.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <mutex>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "sfm/dense/raster.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

struct TextureOffer {
  [[nodiscard]] bool Beats(const TextureOffer& other) const {
    return std::tie(quality, view) > std::tie(other.quality, other.view);
  }

  float quality = 0;
  int view = -1;
  // The green level that it shows there.
  float shade = 0;
};

// The best first.
using TextureOffers = std::array<TextureOffer, 6>;

// The mesh as a view's depth map has it.
class RenderedMesh {
 public:
  RenderedMesh(const SurfaceMesh& mesh, const DenseCamera& camera)
      : camera_(camera), inverse_depths_(camera.height, camera.width, 0.0F) {
    for (const SurfaceVertex& vertex : mesh.vertices)
      in_cam.push_back(camera.ToCamera(vertex.position));
    for (const Triangle& triangle : mesh.triangles) {
      const Eigen::Vector3f depths(in_cam[triangle[0]].z(), in_cam[triangle[1]].z(),
                                   in_cam[triangle[2]].z());
      if (depths.minCoeff() <= 0) continue;
      ForEachPixelIn({camera.Project(in_cam[triangle[0]]), camera.Project(in_cam[triangle[1]]),
                      camera.Project(in_cam[triangle[2]])},
                     inverse_depths_.size(), [&](int x, int y, const Eigen::Vector3f& weights) {
                       float& nearest = inverse_depths_(y, x);
                       nearest = std::max(nearest, weights.cwiseQuotient(depths).sum());
                     });
    }
  }

  // The point must be in view.
  [[nodiscard]] bool Hides(const Eigen::Vector3f& point, float tolerance) const {
    return inverse_depths_(camera_.IndexOf(point)) * (point.z() - tolerance) > 1;
  }

  std::vector<Eigen::Vector3f> in_cam;

 private:
  const DenseCamera& camera_;
  cv::Mat1f inverse_depths_;
};

// For each vertex: zero if it is out of view or masked, and little if it is hidden or another
// surface was found there.
std::vector<float> QualityOfVertices(const SurfaceMesh& mesh,
                                     std::span<const Eigen::Vector3f> normals,
                                     const RenderedMesh& rendered, const DepthMap& map,
                                     const DensePicture& picture) {
  constexpr float kHidden = 0.01F;
  constexpr float kUnconfirmed = 0.25F;
  constexpr float kVoxelsOfTolerance = 3;
  std::vector<float> qualities(mesh.vertices.size());
  for (size_t i = 0; i < qualities.size(); ++i) {
    const Eigen::Vector3f& point = rendered.in_cam[i];
    const int pixel = picture.camera.IndexOf(point);
    if (pixel < 0 || map.camera.IndexOf(point) < 0 || picture.pixels(pixel)[3] < 255) continue;
    const float facing =
        std::max(0.05F, -(map.camera.rotation * normals[i]).dot(point) / point.norm());
    const float tolerance =
        kVoxelsOfTolerance * std::max(mesh.vertices[i].spacing, point.z() / map.camera.fx);
    const DepthSample* sample = map.SampleAt(point);
    const float trust = rendered.Hides(point, tolerance) ? kHidden
                        : sample == nullptr              ? kUnconfirmed
                        : std::abs(sample->DepthRatio(point) - 1) * point.z() < tolerance ? 1
                                                                                          : kHidden;
    qualities[i] = trust * facing * map.camera.fx / point.z();
  }
  return qualities;
}

// By triangle.
std::vector<std::pair<int, TextureOffer>> OffersOfView(const SurfaceMesh& mesh,
                                                       std::span<const Eigen::Vector3f> normals,
                                                       const Workspace& workspace, int view) {
  constexpr float kVoxelsOfTolerance = 5;
  const DepthMap map(workspace, Workspace::Part::kGrownDepths, view);
  const RenderedMesh rendered(mesh, map.camera);
  const DensePicture picture(workspace, view);
  const std::vector<float> qualities = QualityOfVertices(mesh, normals, rendered, map, picture);
  const auto shade = [&](std::uint32_t vertex) -> float {
    return picture.pixels(picture.camera.IndexOf(rendered.in_cam[vertex]))[1];
  };
  std::vector<std::pair<int, TextureOffer>> offers;
  for (int face = 0; face < std::ssize(mesh.triangles); ++face) {
    const auto& [a, b, c] = mesh.triangles[face];
    if (std::min({qualities[a], qualities[b], qualities[c]}) <= 0) continue;
    const Eigen::Vector3f middle =
        (rendered.in_cam[a] + rendered.in_cam[b] + rendered.in_cam[c]) / 3;
    if (map.camera.IndexOf(middle) < 0 ||
        rendered.Hides(middle, kVoxelsOfTolerance * mesh.vertices[a].spacing) ||
        (normals[a] + normals[b] + normals[c]).dot(map.camera.centre - mesh.At(a)) <= 0)
      continue;
    offers.emplace_back(face, TextureOffer{std::cbrt(qualities[a] * qualities[b] * qualities[c]),
                                           view, (shade(a) + shade(b) + shade(c)) / 3});
  }
  return offers;
}

// Keeps those that are nearly as good as the best, and nearly as bright as the median. Any other
// shows something that passed by, or a highlight.
void DropOddOffers(TextureOffers& offers) {
  constexpr float kMinShareOfBest = 0.2F;
  // Beyond a change of exposure, and in the dark beyond the noise.
  constexpr float kMaxRatio = 1.5;
  constexpr float kNoise = 10;
  std::array<float, std::tuple_size_v<TextureOffers>> shades = {};
  std::ranges::transform(offers, shades.begin(), &TextureOffer::shade);
  const auto count = std::ranges::find(offers, -1, &TextureOffer::view) - offers.begin();
  std::ranges::nth_element(shades.begin(), shades.begin() + count / 2, shades.begin() + count);
  const auto drop = [&](const auto& is_odd) {
    std::fill(std::remove_if(offers.begin(), offers.end(), is_odd), offers.end(), TextureOffer{});
  };
  drop([&, usual = shades[count / 2] + kNoise](const TextureOffer& offer) {
    const float ratio = (offer.shade + kNoise) / usual;
    return count > 2 && std::max(ratio, 1 / ratio) > kMaxRatio;
  });
  drop([best = offers[0].quality](const TextureOffer& offer) {
    return offer.quality < kMinShareOfBest * best;
  });
}

// Iterated conditional modes of a Potts model.
std::vector<int> SmoothChoice(std::span<const TextureOffers> offers,
                              std::span<const int> opposite) {
  constexpr int kRounds = 12;
  // In shares of the best quality.
  constexpr float kSeamCost = 0.35F;
  std::vector<int> views(offers.size());
  for (size_t face = 0; face < views.size(); ++face) views[face] = offers[face][0].view;
  for (int round = 0; round < kRounds; ++round) {
    for (size_t face = 0; face < views.size(); ++face) {
      float best = 0;
      for (const TextureOffer& offer : offers[face]) {
        if (offer.view < 0) break;
        float worth = offer.quality / offers[face][0].quality;
        for (const int edge : opposite.subspan(3 * face, 3))
          worth += edge >= 0 && views[edge / 3] == offer.view ? kSeamCost : 0;
        if (worth > best) std::tie(best, views[face]) = std::pair(worth, offer.view);
      }
    }
  }
  return views;
}

}  // namespace

std::vector<int> ChooseTextureViews(const SurfaceMesh& mesh, const Workspace& workspace, int views,
                                    const std::function<void()>& on_view) {
  const std::vector<Eigen::Vector3f> normals = mesh.VertexNormals();
  std::vector<TextureOffers> best(mesh.triangles.size());
  std::mutex merging;
  ForEachIndex(
      views,
      [&](size_t index) {
        const auto view = static_cast<int>(index);
        const auto offers = OffersOfView(mesh, normals, workspace, view);
        on_view();
        // The best few are the same in whichever order they come.
        const std::scoped_lock lock(merging);
        for (auto [face, offer] : offers) {
          for (TextureOffer& held : best[face]) {
            if (offer.Beats(held)) std::swap(offer, held);
          }
        }
      },
      1);
  std::ranges::for_each(best, DropOddOffers);
  return SmoothChoice(best, mesh.OppositeEdges());
}

}  // namespace ekfsfm
