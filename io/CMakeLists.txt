ekfsfm_add_layer(io
  base/file.cc
  base/file_list.cc
  base/rename_all.cc
  base/sensor_layout.cc
  calibration/calibration.cc
  calibration/camera_keys.cc
  calibration/camera_text.cc
  calibration/colmap_cameras.cc
  calibration/colmap_rigs.cc
  calibration/image_size.cc
  calibration/keyed_cameras.cc
  calibration/lens_values.cc
  calibration/metashape_cameras.cc
  calibration/named_lens.cc
  calibration/one_camera.cc
  calibration/rig_file.cc
  calibration/tabled_cameras.cc
  codecs/load_codecs.cc
  colmap/colmap_reader.cc
  colmap/colmap_rig_writer.cc
  colmap/colmap_writer.cc
  dense/dense_files.cc
  dense/folder_workspace.cc
  evaluation/association.cc
  evaluation/pose_errors.cc
  evaluation/quaternion_order.cc
  evaluation/time_pairing.cc
  export/chan.cc
  export/export.cc
  export/export_mesh.cc
  export/gltf.cc
  export/plates.cc
  export/shot.cc
  export/usda.cc
  frames/camera_folders.cc
  frames/chapters.cc
  frames/folder_listing.cc
  frames/folder_tree.cc
  frames/frame_source.cc
  frames/image_folder.cc
  frames/masks.cc
  frames/name_pairing.cc
  frames/natural_order.cc
  frames/revisit.cc
  frames/rig_frames.cc
  frames/timestamps.cc
  frames/video_file.cc
  geometry/dense_ply.cc
  geometry/frustum.cc
  geometry/glb_writer.cc
  geometry/las.cc
  geometry/matches.cc
  geometry/ply_reader.cc
  geometry/ply_writer.cc
  geometry/textured_model.cc
  images/exif.cc
  images/exif_fields.cc
  images/image_file.cc
  images/image_kind.cc
  images/jpeg_file.cc
  images/levels.cc
  images/png_file.cc
  images/png_pixels.cc
  images/tiff_directory.cc
  images/xmp.cc
  maps/colmap_scene.cc
  maps/database.cc
  maps/import_map.cc
  maps/map_file.cc
  maps/map_tables.cc
  maps/model_surroundings.cc
  poses/body_frames.cc
  poses/nerfstudio.cc
  poses/numpy_poses.cc
  poses/own_result.cc
  poses/pose_matrix.cc
  poses/pose_tables.cc
  poses/quaternion_table.cc
  poses/trajectory_reader.cc
  poses/trajectory_writer.cc
  report/report.cc
  report/summary.cc
  report/thumbnails.cc
  results/earlier_result.cc
  results/outcome.cc
  results/outcome_bytes.cc
  results/output_folder.cc
  results/pinhole_views.cc
  results/result.cc
  results/result_files.cc
  results/result_reader.cc
  results/run_summary.cc
  results/sensor_summary.cc
  results/summary_reader.cc
  results/world_summary.cc
  run/align.cc
  run/camera_choice.cc
  run/capture.cc
  run/capture_run.cc
  run/densify.cc
  run/feed_frames.cc
  run/feed_live.cc
  run/heap.cc
  run/localize.cc
  run/merge.cc
  run/pinhole_files.cc
  run/place_in_world.cc
  run/provenance.cc
  run/reconstruct.cc
  run/recording.cc
  run/rig_choice.cc
  run/run.cc
  run/sensor_warnings.cc
  run/settings.cc
  run/warnings.cc
  sensors/clock_search.cc
  sensors/coordinate_system.cc
  sensors/dji_subtitles.cc
  sensors/frame_fixes.cc
  sensors/gcsv.cc
  sensors/geo_text.cc
  sensors/gpmf.cc
  sensors/gpmf_streams.cc
  sensors/gps_clock.cc
  sensors/gps_columns.cc
  sensors/gps_files.cc
  sensors/gps_input.cc
  sensors/gps_table.cc
  sensors/gps_track.cc
  sensors/imu_description.cc
  sensors/imu_files.cc
  sensors/imu_table.cc
  sensors/imu_timing.cc
  sensors/local_frame.cc
  sensors/path_fit.cc
  sensors/sensor_input.cc
  sensors/sensor_search.cc
  text/date_time.cc
  text/document.cc
  text/encoding.cc
  text/entries.cc
  text/text_table.cc
  world/control_file.cc
  world/image_clues.cc
  world/picks_file.cc
  world/survey_input.cc)
target_link_libraries(ekfsfm_io
  PUBLIC ekfsfm::sfm
  PRIVATE $<BUILD_INTERFACE:nlohmann_json::nlohmann_json> fmt::fmt opencv_imgproc PkgConfig::ekfsfm_formats Iconv::Iconv ${CMAKE_DL_LIBS})
target_include_directories(ekfsfm_io SYSTEM PRIVATE ${ekfsfm_io_headers})
ekfsfm_publish_layer(io)

if(EKFSFM_WITH_CERES)
  # From 2.2 on, looking for Ceres may also look for OpenMP in C.
  enable_language(C)
  find_package(Ceres 2 QUIET)
endif()
if(EKFSFM_WITH_CERES AND Ceres_FOUND)
  target_sources(ekfsfm_io PRIVATE evaluation/robust_alignment_ceres.cc)
  target_link_libraries(ekfsfm_io PRIVATE Ceres::ceres)
  set(ekfsfm_ceres_version ${Ceres_VERSION} PARENT_SCOPE)
else()
  set(ekfsfm_ceres_version "" PARENT_SCOPE)
  message(STATUS "Building without Ceres, so without --align robust")
  target_sources(ekfsfm_io PRIVATE evaluation/robust_alignment_missing.cc)
endif()

add_library(ekfsfm_codecs MODULE
  codecs/display_colours.cc
  codecs/entry_point.cc
  codecs/heif_image.cc
  codecs/module.cc
  codecs/stream_input.cc
  codecs/telemetry_reader.cc
  codecs/video_picture.cc
  codecs/video_reader.cc
  codecs/video_writer.cc)
ekfsfm_configure(ekfsfm_codecs)
target_link_libraries(ekfsfm_codecs PRIVATE opencv_imgproc PkgConfig::ekfsfm_decoders ${CMAKE_DL_LIBS})
add_library(ekfsfm_images MODULE codecs/opencv_module.cc)
ekfsfm_configure(ekfsfm_images)
target_link_libraries(ekfsfm_images PRIVATE opencv_imgcodecs)
target_include_directories(ekfsfm_codecs PRIVATE include)
add_library(ekfsfm_survey MODULE codecs/april_tags.cc codecs/proj_system.cc codecs/survey_module.cc)
ekfsfm_configure(ekfsfm_survey)
target_link_libraries(ekfsfm_survey PRIVATE opencv_core Eigen3::Eigen PkgConfig::ekfsfm_surveying ${CMAKE_DL_LIBS})
target_include_directories(ekfsfm_survey PRIVATE include)
set_target_properties(ekfsfm_codecs ekfsfm_images ekfsfm_survey PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
add_dependencies(ekfsfm_io ekfsfm_codecs ekfsfm_images ekfsfm_survey)
if(PROJECT_IS_TOP_LEVEL OR EKFSFM_PROGRAM)
  install(TARGETS ekfsfm_codecs ekfsfm_images ekfsfm_survey DESTINATION ${CMAKE_INSTALL_LIBDIR}/ekfsfm)
endif()
# Our own program finds the module from its own place. Any other gets the folder in its run path.
if(NOT PROJECT_IS_TOP_LEVEL)
  target_link_options(ekfsfm_io INTERFACE LINKER:-rpath,${PROJECT_BINARY_DIR})
elseif(IS_ABSOLUTE ${CMAKE_INSTALL_LIBDIR})
  target_link_options(ekfsfm_io INTERFACE $<INSTALL_INTERFACE:LINKER:-rpath,${CMAKE_INSTALL_LIBDIR}/ekfsfm>)
else()
  target_link_options(ekfsfm_io INTERFACE
    $<INSTALL_INTERFACE:LINKER:-rpath,$<INSTALL_PREFIX>/${CMAKE_INSTALL_LIBDIR}/ekfsfm>)
endif()

file(RELATIVE_PATH codecs_from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR}/ekfsfm)
target_compile_definitions(ekfsfm_io
  PUBLIC $<BUILD_INTERFACE:EKFSFM_VERSION="${PROJECT_VERSION}">
  PRIVATE EKFSFM_CODECS_FILE="$<TARGET_FILE_NAME:ekfsfm_codecs>" EKFSFM_IMAGES_FILE="$<TARGET_FILE_NAME:ekfsfm_images>"
    EKFSFM_SURVEY_FILE="$<TARGET_FILE_NAME:ekfsfm_survey>" EKFSFM_CODECS_FROM_BIN="${codecs_from_bin}")

# The report's page, with its style and scripts inlined, becomes one string in the program.
foreach(asset IN ITEMS report.css viewer.js selection.js picks.js plots.js report.js report.html)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS report/${asset})
endforeach()
file(READ report/report.css REPORT_CSS)
file(READ report/viewer.js REPORT_VIEWER_JS)
file(READ report/selection.js REPORT_SELECTION_JS)
file(READ report/picks.js REPORT_PICKS_JS)
file(READ report/plots.js REPORT_PLOTS_JS)
file(READ report/report.js REPORT_JS)
file(READ report/report.html report_template)
string(CONFIGURE "${report_template}" REPORT_PAGE @ONLY)
configure_file(report/report_assets.h.in generated/io/report/report_assets.h @ONLY)
target_include_directories(ekfsfm_io PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
