#include "sfm/dense/atlas.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <map>
#include <opencv2/imgproc.hpp>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include "sfm/util/disjoint_sets.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

// In texels, so that filtering does not reach the next chart.
constexpr int kChartMargin = 2;

std::vector<Atlas::Chart> ChartsOf(const SurfaceMesh& mesh, std::span<const int> views) {
  const std::vector<int> opposite = mesh.OppositeEdges();
  DisjointSets joined(views.size());
  for (int edge = 0; edge < std::ssize(opposite); ++edge) {
    if (opposite[edge] > edge && views[edge / 3] >= 0 &&
        views[edge / 3] == views[opposite[edge] / 3])
      joined.Unite(edge / 3, opposite[edge] / 3);
  }
  std::vector<Atlas::Chart> charts;
  std::vector<int> numbers(views.size(), -1);
  for (int face = 0; face < std::ssize(views); ++face) {
    int& number = numbers[joined.RootOf(face)];
    if (number < 0) {
      number = static_cast<int>(charts.size());
      charts.push_back({views[face]});
    }
    charts[number].triangles.push_back(face);
  }
  return charts;
}

// On shelves, the tallest first. Returns the size that they take.
cv::Size PackCharts(std::span<Atlas::Chart> charts) {
  std::vector<cv::Rect*> places;
  double area = 0;
  cv::Size size;
  for (Atlas::Chart& chart : charts) {
    places.push_back(&chart.place);
    area += chart.place.area();
    size.width = std::max(size.width, chart.place.width);
  }
  constexpr double kWaste = 1.1;
  size.width = std::max(size.width, cvCeil(std::sqrt(kWaste * area)));
  std::ranges::stable_sort(places, std::greater(), &cv::Rect::height);
  cv::Point next;
  for (cv::Rect* place : places) {
    if (next.x + place->width > size.width) next = {0, size.height};
    *place = {next, place->size()};
    next.x += place->width;
    size.height = std::max(size.height, place->br().y);
  }
  return size;
}

// `boxes` are the charts' extents in their pictures.
cv::Size PlaceCharts(std::span<const Eigen::AlignedBox2f> boxes, int max_side,
                     std::span<Atlas::Chart> charts) {
  constexpr double kMinScale = 0.02;
  for (double scale = 1;;) {
    const int margin = cvCeil(kChartMargin / scale);
    for (size_t i = 0; i < charts.size(); ++i) {
      const Eigen::Array2i low = boxes[i].min().array().round().cast<int>() - margin;
      const Eigen::Array2i size = boxes[i].max().array().round().cast<int>() + margin + 1 - low;
      charts[i].source = {low.x(), low.y(), size.x(), size.y()};
      charts[i].place = {0, 0, cvCeil(scale * size.x()), cvCeil(scale * size.y())};
    }
    const cv::Size size = PackCharts(charts);
    const int side = std::max(size.width, size.height);
    if (side <= max_side || scale < kMinScale) return size;
    scale *= 0.98 * max_side / side;
  }
}

void CopyCharts(std::span<const Atlas::Chart> charts, const Workspace& workspace,
                cv::Mat3b& image) {
  std::map<int, std::vector<const Atlas::Chart*>> by_view;
  for (const Atlas::Chart& chart : charts) {
    if (chart.view >= 0) by_view[chart.view].push_back(&chart);
  }
  const std::vector<std::pair<int, std::vector<const Atlas::Chart*>>> views(by_view.begin(),
                                                                            by_view.end());
  ForEachIndex(
      views.size(),
      [&](size_t i) {
        cv::Mat3b picture;
        cv::cvtColor(DensePicture(workspace, views[i].first).pixels, picture, cv::COLOR_BGRA2BGR);
        for (const Atlas::Chart* chart : views[i].second) {
          const cv::Rect& source = chart->source;
          const cv::Rect inside = source & cv::Rect({}, picture.size());
          cv::Mat3b piece;
          cv::copyMakeBorder(picture(inside), piece, inside.y - source.y,
                             source.br().y - inside.br().y, inside.x - source.x,
                             source.br().x - inside.br().x, cv::BORDER_REPLICATE);
          cv::resize(piece, image(chart->place), chart->place.size(), 0, 0, cv::INTER_AREA);
        }
      },
      1);
}

}  // namespace

Atlas::Atlas(const SurfaceMesh& mesh, std::span<const int> views, const Workspace& workspace,
             int max_side)
    : charts(ChartsOf(mesh, views)), triangles(mesh.triangles) {
  const std::array<Eigen::Vector2f, 3> unseen = {{{0, 0}, {3, 0}, {0, 3}}};
  std::map<int, DenseCamera> cameras;
  for (const int view : std::set(views.begin(), views.end())) {
    if (view >= 0) cameras[view] = workspace.Get<DenseCamera>(Workspace::Part::kCamera, view)[0];
  }
  std::vector<Eigen::AlignedBox2f> boxes(charts.size());
  std::vector<int> newest(mesh.vertices.size(), -1);
  for (int number = 0; number < std::ssize(charts); ++number) {
    const DenseCamera* camera = charts[number].view < 0 ? nullptr : &cameras[charts[number].view];
    for (const int face : charts[number].triangles) {
      for (int k = 0; k < 3; ++k) {
        const std::uint32_t vertex = mesh.triangles[face][k];
        if (newest[vertex] < 0 || corners[newest[vertex]].chart != number) {
          newest[vertex] = static_cast<int>(corners.size());
          corners.push_back(
              {vertex, number,
               camera != nullptr ? camera->Project(camera->ToCamera(mesh.At(vertex))) : unseen[k]});
          boxes[number].extend(corners.back().texel);
        }
        triangles[face][k] = newest[vertex];
      }
    }
  }
  image = cv::Mat3b::zeros(PlaceCharts(boxes, max_side, charts));
  for (Corner& corner : corners) {
    const cv::Rect2f from = charts[corner.chart].source;
    const cv::Rect2f to = charts[corner.chart].place;
    corner.texel = {to.x - 0.5F + (corner.texel.x() - from.x + 0.5F) * to.width / from.width,
                    to.y - 0.5F + (corner.texel.y() - from.y + 0.5F) * to.height / from.height};
  }
  CopyCharts(charts, workspace, image);
}

}  // namespace ekfsfm
