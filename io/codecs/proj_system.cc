#include <dlfcn.h>
#include <proj.h>
#include <proj_experimental.h>
#include <strings.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "io/codecs/survey_libraries.h"

namespace ekfsfm {
namespace {

using ProjContext = std::unique_ptr<PJ_CONTEXT, decltype(&proj_context_destroy)>;
struct DestroyProjObject {
  void operator()(PJ* object) const { proj_destroy(object); }
};
using ProjObject = std::unique_ptr<PJ, DestroyProjObject>;

ProjContext NewProjContext() {
  ProjContext context(proj_context_create(), proj_context_destroy);
  // We report its failures ourselves.
  proj_log_func(context.get(), nullptr,
                [](void* /*data*/, int /*level*/, const char* /*message*/) {});
  proj_context_set_enable_network(context.get(), 0);
  // A wheel brings the database with it.
  static const char kInside = 0;
  if (Dl_info module; dladdr(&kInside, &module) != 0) {
    const std::filesystem::path database =
        std::filesystem::path(module.dli_fname).replace_filename("proj.db");
    if (std::filesystem::exists(database))
      proj_context_set_database_path(context.get(), database.c_str(), nullptr, nullptr);
  }
  return context;
}

class ProjSystem : public CoordinateSystem {
 public:
  bool Open(const std::string& definition) {
    const ProjObject whole(proj_create(context_.get(), definition.c_str()));
    if (!whole || proj_is_crs(whole.get()) == 0) return false;
    name = NameOf(whole.get());
    // PROJ takes any words for the name that is most like them.
    const bool is_name = definition.find_first_of(":[+") == std::string::npos;
    if (is_name && strcasecmp(name.c_str(), definition.c_str()) != 0) return false;
    // LAS asks for the first, which cannot spell every system.
    const std::array<const char*, 2> one_line = {"MULTILINE=NO", nullptr};
    for (const PJ_WKT_TYPE form : {PJ_WKT1_GDAL, PJ_WKT2_2019}) {
      const char* text =
          wkt.empty() ? proj_as_wkt(context_.get(), whole.get(), form, one_line.data()) : nullptr;
      if (text != nullptr) wkt = text;
    }
    proj_get_area_of_use(context_.get(), whole.get(), &west_, &south_, &east_, &north_, nullptr);
    if (proj_get_type(whole.get()) != PJ_TYPE_COMPOUND_CRS) return OpenHorizontal(whole.get());
    const ProjObject horizontal(proj_crs_get_sub_crs(context_.get(), whole.get(), 0));
    const ProjObject heights =
        Unbound(ProjObject(proj_crs_get_sub_crs(context_.get(), whole.get(), 1)).get());
    if (!horizontal || !heights || !OpenHorizontal(horizontal.get())) return false;
    height_unit = UnitsOf(heights.get()).at(0);
    datum = HeightDatum::kSeaLevel;
    vertical = NameOf(ProjObject(proj_crs_get_datum_forced(context_.get(), heights.get())).get());
    return true;
  }

  [[nodiscard]] std::optional<GeoPoint> ToEarth(const Eigen::Vector3d& coordinates) const override {
    // A change of datum without heights is not quite its own inverse. This makes it that.
    const Eigen::Vector3d miss = Convert(PJ_INV, Convert(PJ_FWD, coordinates)) - coordinates;
    const bool is_small = kind != Kind::kGeographic || miss.norm() < 1;
    const Eigen::Vector3d angles =
        Convert(PJ_FWD, is_small ? Eigen::Vector3d(coordinates - miss) : coordinates);
    const GeoPoint place{angles.y(), angles.x(), angles.z() * height_unit};
    return IsNearArea(place) ? std::optional(place) : std::nullopt;
  }

  [[nodiscard]] std::optional<Eigen::Vector3d> FromEarth(const GeoPoint& place) const override {
    const Eigen::Vector3d coordinates =
        Convert(PJ_INV, {place.longitude, place.latitude, place.height / height_unit});
    return IsNearArea(place) && coordinates.allFinite() ? std::optional(coordinates) : std::nullopt;
  }

 private:
  static std::string NameOf(const PJ* object) {
    const char* own = object == nullptr ? nullptr : proj_get_name(object);
    return own == nullptr ? "" : own;
  }

  // Without the way to WGS 84 that it may be bound to.
  [[nodiscard]] ProjObject Unbound(const PJ* system) const {
    if (system == nullptr) return nullptr;
    return ProjObject(proj_get_type(system) == PJ_TYPE_BOUND_CRS
                          ? proj_get_source_crs(context_.get(), system)
                          : proj_clone(context_.get(), system));
  }

  // In metres or radians, by axis.
  [[nodiscard]] std::vector<double> UnitsOf(const PJ* system) const {
    const ProjObject axes(proj_crs_get_coordinate_system(context_.get(), system));
    std::vector<double> units(
        axes ? std::max(1, proj_cs_get_axis_count(context_.get(), axes.get())) : 1, 1);
    for (int i = 0; axes && i < std::ssize(units); ++i)
      proj_cs_get_axis_info(context_.get(), axes.get(), i, nullptr, nullptr, nullptr, &units[i],
                            nullptr, nullptr, nullptr);
    return units;
  }

  bool OpenHorizontal(const PJ* system) {
    const ProjObject base = Unbound(system);
    const PJ_TYPE type = proj_get_type(base.get());
    const bool has_angles = type == PJ_TYPE_GEOGRAPHIC_2D_CRS || type == PJ_TYPE_GEOGRAPHIC_3D_CRS;
    if (!has_angles && type != PJ_TYPE_PROJECTED_CRS && type != PJ_TYPE_GEOCENTRIC_CRS)
      return false;
    kind = has_angles                      ? Kind::kGeographic
           : type == PJ_TYPE_PROJECTED_CRS ? Kind::kProjected
                                           : Kind::kGeocentric;
    const std::vector<double> units = UnitsOf(base.get());
    unit = has_angles ? 1 : units[0];
    height_unit = kind == Kind::kGeocentric ? 1 : units.size() > 2 ? units[2] : unit;
    if (units.size() > 2) datum = HeightDatum::kEllipsoid;
    const bool is_flat = kind != Kind::kGeocentric;
    const ProjObject own(is_flat ? proj_crs_demote_to_2D(context_.get(), nullptr, system)
                                 : proj_clone(context_.get(), system));
    const ProjObject earth(proj_create(context_.get(), is_flat ? "EPSG:4326" : "EPSG:4979"));
    if (!own || !earth) return false;
    const ProjObject way(
        proj_create_crs_to_crs_from_pj(context_.get(), own.get(), earth.get(), nullptr, nullptr));
    if (way) to_earth_.reset(proj_normalize_for_visualization(context_.get(), way.get()));
    return to_earth_ != nullptr;
  }

  [[nodiscard]] Eigen::Vector3d Convert(PJ_DIRECTION direction, const Eigen::Vector3d& from) const {
    const bool is_flat = kind != Kind::kGeocentric;
    const PJ_XYZ to = proj_trans(to_earth_.get(), direction,
                                 proj_coord(from.x(), from.y(), is_flat ? 0 : from.z(), HUGE_VAL))
                          .xyz;
    return {to.x, to.y, is_flat ? from.z() : to.z};
  }

  [[nodiscard]] bool IsNearArea(const GeoPoint& place) const {
    // People use a grid some way past its zone.
    constexpr double kMarginDeg = 10;
    constexpr double kUnknown = -1000;
    if (!(std::abs(place.latitude) <= 90 && std::abs(place.longitude) <= 360)) return false;
    if (kind != Kind::kProjected || west_ == kUnknown) return true;
    const double width = east_ - west_ + (east_ < west_ ? 360 : 0);
    return place.latitude > south_ - kMarginDeg && place.latitude < north_ + kMarginDeg &&
           std::abs(std::remainder(place.longitude - west_ - width / 2, 360)) <
               width / 2 + kMarginDeg;
  }

  ProjContext context_ = NewProjContext();
  ProjObject to_earth_;
  // What it is for, in degrees.
  double west_ = -180;
  double south_ = -90;
  double east_ = 180;
  double north_ = 90;
};

}  // namespace

std::unique_ptr<CoordinateSystem> OpenWithProj(const std::string& definition) {
  auto system = std::make_unique<ProjSystem>();
  return system->Open(definition) ? std::move(system) : nullptr;
}

}  // namespace ekfsfm
