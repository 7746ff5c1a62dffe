find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind 3 CONFIG REQUIRED)

# With nanobind's core in a package of its own, one build serves every Python from 3.10 on.
nanobind_add_module(ekfsfm_python BACKEND_MODULE nanobind_backend NB_SUPPRESS_WARNINGS
  bindings/capture.cc
  bindings/dense.cc
  bindings/evaluation.cc
  bindings/geometry.cc
  bindings/mapping.cc
  bindings/maps.cc
  bindings/module.cc
  bindings/scene.cc)
ekfsfm_configure(ekfsfm_python)
target_link_libraries(ekfsfm_python PRIVATE ekfsfm::io glog::glog)
# Other packages in the process have copies of Eigen, Ceres and the like, which must not meet ours.
target_link_options(ekfsfm_python PRIVATE LINKER:--as-needed LINKER:--exclude-libs,ALL)

# The build folder's python/ is importable as it stands.
set(package ${PROJECT_BINARY_DIR}/python/ekfsfm)
set_target_properties(ekfsfm_python PROPERTIES
  OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package} INSTALL_RPATH $ORIGIN BUILD_WITH_INSTALL_RPATH ON)
file(GLOB sources CONFIGURE_DEPENDS ekfsfm/*.py ekfsfm/*.pyi ekfsfm/py.typed)
add_custom_target(ekfsfm_package ALL
  COMMAND ${CMAKE_COMMAND} -E make_directory ${package}
  COMMAND ln -sf ${sources} $<TARGET_FILE:ekfsfm> $<TARGET_FILE:ekfsfm_codecs> $<TARGET_FILE:ekfsfm_images> $<TARGET_FILE:ekfsfm_survey> ${package}
  COMMAND ln -sf ${CMAKE_CURRENT_SOURCE_DIR}/_ekfsfm_command.py ${PROJECT_BINARY_DIR}/python
  DEPENDS ekfsfm ekfsfm_python VERBATIM)

install(TARGETS ekfsfm_python ekfsfm ekfsfm_codecs ekfsfm_images ekfsfm_survey
  RUNTIME DESTINATION ekfsfm COMPONENT python EXCLUDE_FROM_ALL
  LIBRARY DESTINATION ekfsfm COMPONENT python EXCLUDE_FROM_ALL)
install(FILES _ekfsfm_command.py DESTINATION . COMPONENT python EXCLUDE_FROM_ALL)
