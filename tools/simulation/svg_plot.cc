#include "tools/simulation/svg_plot.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace ekfsfm {
namespace {

constexpr double kPanelWidth = 440;
constexpr double kPanelHeight = 300;

std::string StrokeOf(size_t series) {
  constexpr std::array kColours = {"#d62728", "#8c1515", "#ff7f0e", "#000000", "#7f7f7f",
                                   "#e6b800", "#1f77b4", "#2ca02c", "#9467bd", "#8c564b",
                                   "#e377c2", "#17becf", "#808000", "#000080", "#006d6d"};
  return fmt::format(R"(fill="none" stroke="{}" stroke-width="{}"{})",
                     kColours[series % kColours.size()], series < 3 ? 2.2 : 1.3,
                     series % 2 == 1 ? R"( stroke-dasharray="6 3")" : "");
}

std::string SvgText(double x, double y, std::string_view anchor, std::string_view text) {
  return fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\" text-anchor=\"{}\">{}</text>\n", x, y, anchor,
                     text);
}

std::string SvgLine(double x, double y, double length, std::string_view stroke) {
  return fmt::format("<path d=\"M{:.1f} {:.1f}h{}\" {}/>\n", x, y, length, stroke);
}

std::string FormatPanel(const PlotPanel& panel) {
  constexpr double kLeft = 56;
  constexpr double kTop = 30;
  constexpr double kWidth = kPanelWidth - kLeft - 20;
  constexpr double kHeight = kPanelHeight - kTop - 48;
  const auto is_drawable = [](double value) { return value > 0 && std::isfinite(value); };
  double low = 1e300;
  double high = 1e-300;
  for (const std::vector<double>& row : panel.y) {
    for (const double value : row) {
      if (!is_drawable(value)) continue;
      low = std::min(low, value / 1.15);
      high = std::max(high, value * 1.15);
    }
  }
  const auto to_x = [&](double x) {
    return kLeft +
           kWidth * (x - panel.x.front()) / std::max(1e-300, panel.x.back() - panel.x.front());
  };
  const auto to_y = [&](double y) {
    return kTop + kHeight * std::log(high / y) / std::log(high / low);
  };

  std::string svg = SvgText(kLeft + kWidth / 2, 18, "middle", panel.title) +
                    SvgText(kLeft + kWidth / 2, kPanelHeight - 12, "middle", panel.x_label);
  for (int decade = static_cast<int>(std::floor(std::log10(low))); decade <= std::log10(high);
       ++decade) {
    for (const double digit : {1, 2, 5}) {
      const double tick = digit * std::pow(10, decade);
      if (tick < low || tick > high) continue;
      svg += SvgLine(kLeft, to_y(tick), kWidth, R"(stroke="#ddd")") +
             SvgText(kLeft - 6, to_y(tick) + 4, "end", fmt::format("{:g}", tick));
    }
  }
  for (size_t i = 0; i < panel.x.size(); i += panel.x.size() / 11 + 1) {
    svg +=
        SvgText(to_x(panel.x[i]), kTop + kHeight + 16, "middle", fmt::format("{:g}", panel.x[i]));
  }
  for (size_t series = panel.y.size(); series-- > 0;) {
    svg += "<polyline points=\"";
    for (size_t i = 0; i < panel.x.size(); ++i) {
      if (is_drawable(panel.y[series][i]))
        svg += fmt::format("{:.1f},{:.1f} ", to_x(panel.x[i]), to_y(panel.y[series][i]));
    }
    svg += fmt::format("\" {}/>\n", StrokeOf(series));
  }
  return svg;
}

}  // namespace

std::string FormatSvgPlot(const std::vector<std::string>& series,
                          const std::vector<PlotPanel>& panels) {
  const auto rows = [](size_t count, size_t per_row) {
    return std::ceil(static_cast<double>(count) / static_cast<double>(per_row));
  };
  const double legend_top = kPanelHeight * rows(panels.size(), 2) + 12;
  std::string svg = fmt::format(
      "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{}\" height=\"{}\" "
      "font-family=\"sans-serif\" font-size=\"12\">\n"
      "<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n",
      2 * kPanelWidth, legend_top + 20 * rows(series.size(), 4));
  for (size_t i = 0; i < panels.size(); ++i) {
    svg += fmt::format("<g transform=\"translate({} {})\">\n{}</g>\n", i % 2 == 0 ? 0 : kPanelWidth,
                       kPanelHeight * (rows(i + 1, 2) - 1), FormatPanel(panels[i]));
  }
  for (size_t i = 0; i < series.size(); ++i) {
    const double x = 56 + 205 * static_cast<double>(i % 4);
    const double y = legend_top + 20 * (rows(i + 1, 4) - 1);
    svg += SvgLine(x, y, 28, StrokeOf(i)) + SvgText(x + 34, y + 4, "start", series[i]);
  }
  return svg + "</svg>\n";
}

}  // namespace ekfsfm
