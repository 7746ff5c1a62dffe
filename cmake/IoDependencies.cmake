# What ekfsfm::io links, beyond ekfsfm::sfm. The installed package reads this too. Whoever includes
# it sets ekfsfm_find_mode, and reads ekfsfm_io_dependencies_FOUND.
set(ekfsfm_io_dependencies_FOUND FALSE)
find_package(PkgConfig ${ekfsfm_find_mode})
find_package(Iconv ${ekfsfm_find_mode})
if(PKG_CONFIG_FOUND AND Iconv_FOUND)
  pkg_check_modules(ekfsfm_formats ${ekfsfm_find_mode} IMPORTED_TARGET GLOBAL libjpeg libturbojpeg spng libdeflate libexif yaml-cpp pugixml geographiclib sqlite3)
  if(ekfsfm_formats_FOUND)
    set(ekfsfm_io_dependencies_FOUND TRUE)
  endif()
endif()
