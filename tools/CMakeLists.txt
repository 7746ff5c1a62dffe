find_package(gflags REQUIRED)

ekfsfm_add_layer(tools
  cli/capture_flags.cc
  cli/command_line.cc
  cli/console.cc
  cli/dense_flags.cc
  cli/flags.cc
  cli/pose_printer.cc
  cli/pose_results.cc
  cli/run_on_console.cc
  cli/world_flags.cc
  commands/align.cc
  commands/demo.cc
  commands/densify.cc
  commands/evaluate.cc
  commands/export.cc
  commands/localize.cc
  commands/merge.cc
  commands/pnp.cc
  commands/reconstruct.cc
  commands/simulate.cc
  commands/track.cc
  render/overlay.cc
  render/renderer.cc
  render/scenes.cc
  simulation/experiments.cc
  simulation/paths.cc
  simulation/protocol.cc
  simulation/svg_plot.cc
  simulation/temple_experiment.cc)
target_link_libraries(ekfsfm_tools PUBLIC ekfsfm::io nlohmann_json::nlohmann_json fmt::fmt opencv_imgproc ${ekfsfm_opencv_geometry} TBB::tbb gflags glog::glog)

add_executable(ekfsfm main.cc)
ekfsfm_configure(ekfsfm)
target_link_libraries(ekfsfm PRIVATE ekfsfm::tools)
# OpenCV's targets name every module that they might need, and each one loaded costs start-up time.
target_link_options(ekfsfm PRIVATE LINKER:--as-needed)
set_target_properties(ekfsfm PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
install(TARGETS ekfsfm)

if(EKFSFM_PYTHON)
  add_subdirectory(python)
endif()
if(EKFSFM_TESTS)
  add_subdirectory(benchmarks)
endif()
