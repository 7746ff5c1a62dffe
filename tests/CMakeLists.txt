find_package(GTest REQUIRED)
include(GoogleTest)

function(ekfsfm_add_tests target)
  add_executable(${target} ${ARGN})
  ekfsfm_configure(${target})
  # The work is in the libraries, so the tests' own code is built for a short compile.
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
  target_link_libraries(${target} PRIVATE ekfsfm::tools GTest::gmock GTest::gtest_main)
  gtest_discover_tests(${target} DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES PROPERTIES LABELS ${target})
endfunction()

ekfsfm_add_tests(ekfsfm_tests
  pose/ekfpnp_test.cc
  pose/filter_equations_test.cc
  pose/filter_parts_test.cc
  pose/geometry_test.cc
  pose/inertial_test.cc
  pose/lens_test.cc
  pose/rig_filter_test.cc
  pose/single_view_test.cc
  sfm/bundle_test.cc
  sfm/cameras_test.cc
  sfm/control_test.cc
  sfm/decisions_test.cc
  sfm/dense_test.cc
  sfm/features_test.cc
  sfm/for_each_where_test.cc
  sfm/gps_test.cc
  sfm/imu_test.cc
  sfm/klt_test.cc
  sfm/mapper_test.cc
  sfm/matching_test.cc
  sfm/pair_estimator_test.cc
  sfm/panorama_test.cc
  sfm/result_test.cc
  sfm/rig_test.cc
  sfm/baselines_test.cc
  sfm/structure_test.cc
  sfm/track_alignment_test.cc
  sfm/tracking_test.cc
  sfm/trust_test.cc
  sfm/upright_test.cc
  sfm/view_graph_test.cc
  tools/simulation_test.cc)
target_link_libraries(ekfsfm_tests PRIVATE ekfsfm_warp_quality ${ekfsfm_opencv_geometry})

# Apart, so that the short runs under sanitizers need build no others.
ekfsfm_add_tests(ekfsfm_io_tests
  io/calibration_test.cc
  io/evaluation_test.cc
  io/folders_test.cc
  io/formats_test.cc
  io/gps_files_test.cc
  io/gps_input_test.cc
  io/gps_tables_test.cc
  io/images_test.cc
  io/imu_files_test.cc
  io/lens_files_test.cc
  io/output_folder_test.cc
  io/poses_test.cc
  io/rig_files_test.cc
  io/text_table_test.cc
  io/world_files_test.cc)
ekfsfm_add_tests(ekfsfm_map_tests sfm/audit_test.cc sfm/map_test.cc sfm/rig_map_test.cc sfm/saved_map_test.cc sfm/stabiliser_test.cc sfm/thinning_test.cc)
ekfsfm_add_tests(ekfsfm_thread_tests io/reconstruct_test.cc sfm/live_test.cc sfm/parallel_test.cc)

include(CompileAlone.cmake)

# A sanitizer has an allocator of its own.
if(NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  ekfsfm_add_tests(ekfsfm_allocation_test pose/allocation_test.cc)
  target_link_libraries(ekfsfm_allocation_test PRIVATE ekfsfm_allocations)
endif()

# These use the program as people do, and read its output with other tools.
set(program commands folders video live recording lenses meaning sensors truth masks_and_order maps safety cube world dense)
set(python_package python python_online python_sensors python_maps python_world python_dense distributed rigs ros)
set(scripts ${program} real_data interop export report install download layers wheel_licences)
if(EKFSFM_PYTHON)
  list(APPEND scripts ${python_package})
endif()
foreach(script IN LISTS scripts)
  # tools/check.sh chooses by these.
  set(labels outside ${script})
  foreach(group IN ITEMS program python_package)
    if(script IN_LIST ${group})
      list(APPEND labels ${group})
    endif()
  endforeach()
  add_test(NAME Outside.${script}
    COMMAND ${PROJECT_SOURCE_DIR}/tools/python.sh -B -m pytest -p no:cacheprovider -v -rs outside/test_${script}.py
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(Outside.${script} PROPERTIES LABELS "${labels}" COST 100
    ENVIRONMENT "EKFSFM_BUILD=${PROJECT_BINARY_DIR};PYTHONPATH=${PROJECT_BINARY_DIR}/python;PYTHONDONTWRITEBYTECODE=1")
endforeach()
# The longest starts first, so that it does not end alone.
set_tests_properties(Outside.install PROPERTIES COST 300)
# Every test of this script needs the data, so being skipped hides none.
set_tests_properties(Outside.real_data PROPERTIES COST 200 SKIP_REGULAR_EXPRESSION "EKFSFM_DATA is not set")
