# What ekfsfm::sfm links. The installed package reads this too. Whoever includes it sets
# ekfsfm_find_mode, and ekfsfm_opencv_version to 4.5 or 5.
if(ekfsfm_opencv_version VERSION_LESS 5)
  set(ekfsfm_opencv_features opencv_features2d)
  set(ekfsfm_opencv_geometry opencv_calib3d)
else()
  set(ekfsfm_opencv_features opencv_features)
  set(ekfsfm_opencv_geometry opencv_geometry)
endif()
find_package(OpenCV ${ekfsfm_opencv_version} ${ekfsfm_find_mode}
  COMPONENTS core imgproc ${ekfsfm_opencv_features} ${ekfsfm_opencv_geometry})
foreach(package IN ITEMS TBB hwy meshoptimizer fmt glog)
  find_package(${package} ${ekfsfm_find_mode} CONFIG)
endforeach()
