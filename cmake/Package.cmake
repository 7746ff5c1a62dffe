include(CMakePackageConfigHelpers)

set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/ekfsfm)
configure_package_config_file(cmake/ekfsfmConfig.cmake.in ekfsfmConfig.cmake INSTALL_DESTINATION ${config_dir})
# Every later release keeps the API of the earlier ones.
write_basic_package_version_file(ekfsfmConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/ekfsfmConfig.cmake ${PROJECT_BINARY_DIR}/ekfsfmConfigVersion.cmake
  cmake/IoDependencies.cmake cmake/SfmDependencies.cmake DESTINATION ${config_dir})
install(FILES CHANGELOG.md LICENSE README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The ekfsfm maintainers")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libeigen3-dev, ffmpeg")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libopencv-dev, libtbb-dev, libhwy-dev, libmeshoptimizer-dev, libfmt-dev, libgoogle-glog-dev, libceres-dev, libturbojpeg0-dev, libspng-dev, libdeflate-dev, libexif-dev, libjpeg-dev, libyaml-cpp-dev, libpugixml-dev, libgeographiclib-dev, libsqlite3-dev, pkgconf")
include(CPack)
