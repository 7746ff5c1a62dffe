target_compile_options(ekfsfm_io PRIVATE -fsanitize=fuzzer-no-link)
add_library(fuzz_parser OBJECT fuzz_parser.cc)
ekfsfm_configure(fuzz_parser)
target_link_libraries(fuzz_parser PUBLIC ekfsfm::io fmt::fmt nlohmann_json::nlohmann_json)

add_custom_target(ekfsfm_fuzzers)
foreach(parser IN ITEMS text calibration rig colmap_rigs trajectory colmap_cameras colmap_binary colmap_text matches corners ply names
    document printed numpy frame_pose jpeg png tiff imu gps gpmf colmap_points map
    file_list subtitles gps_table geo_text gcsv sensor_table exif metashape control picks glb)
  file(CONFIGURE OUTPUT fuzz_${parser}.cc CONTENT "namespace ekfsfm { const char* FuzzedParser() { return \"${parser}\"; } }\n")
  add_executable(fuzz_${parser} ${CMAKE_CURRENT_BINARY_DIR}/fuzz_${parser}.cc)
  target_link_libraries(fuzz_${parser} PRIVATE fuzz_parser)
  target_link_options(fuzz_${parser} PRIVATE -fsanitize=fuzzer)
  add_dependencies(ekfsfm_fuzzers fuzz_${parser})
  # The first folder collects what the fuzzer finds, and the second has valid files to start from.
  file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/${parser})
  set(inputs -runs=20000 -max_len=600 ${parser} ${CMAKE_CURRENT_SOURCE_DIR}/seeds)
  if(parser STREQUAL "map")
    # Not even an empty database is that short.
    set(inputs -runs=10000 -max_len=20000 ${parser} ${CMAKE_CURRENT_SOURCE_DIR}/map_seeds)
  elseif(parser STREQUAL "control")
    # PROJ takes 12 ms for each input that names a system.
    list(TRANSFORM inputs REPLACE "^-runs=.*" -runs=4000)
  endif()
  add_test(NAME Fuzz.${parser} COMMAND fuzz_${parser} -seed=1 ${inputs})
  set_tests_properties(Fuzz.${parser} PROPERTIES LABELS ekfsfm_fuzzers)
endforeach()
