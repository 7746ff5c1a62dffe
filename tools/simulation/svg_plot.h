#pragma once

#include <string>
#include <vector>

namespace ekfsfm {

struct PlotPanel {
  std::string title;
  std::string x_label;
  std::vector<double> x;
  // A row for each series.
  std::vector<std::vector<double>> y;
};

// Panels two to a row over one legend. The y axis is logarithmic, since methods differ by factors.
std::string FormatSvgPlot(const std::vector<std::string>& series,
                          const std::vector<PlotPanel>& panels);

}  // namespace ekfsfm
