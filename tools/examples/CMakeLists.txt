# A project of its own, to copy as a starting point.
cmake_minimum_required(VERSION 3.22)
project(ekfsfm_examples LANGUAGES CXX)

if(EKFSFM_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(ekfsfm GIT_REPOSITORY ${EKFSFM_GIT_URL} GIT_TAG main)
  FetchContent_MakeAvailable(ekfsfm)
elseif(NOT TARGET ekfsfm::pose)
  find_package(ekfsfm 0.1 REQUIRED)
endif()

add_executable(filter_poses filter_poses.cc)
target_link_libraries(filter_poses PRIVATE ekfsfm::pose)

if(TARGET ekfsfm::sfm)
  find_package(OpenCV REQUIRED COMPONENTS imgcodecs)
  add_executable(map_frames map_frames.cc)
  target_link_libraries(map_frames PRIVATE ekfsfm::sfm opencv_imgcodecs)
endif()

if(TARGET ekfsfm::io)
  add_executable(reconstruct_folder reconstruct_folder.cc)
  target_link_libraries(reconstruct_folder PRIVATE ekfsfm::io)
endif()
