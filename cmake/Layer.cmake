# Warnings and code generation for every target of ours.
function(ekfsfm_configure target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF POSITION_INDEPENDENT_CODE ON)
  # Eigen's templates are most of the compile time, and files compiled together share them.
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 26)
  # Without errno, a square root is one instruction and loops that hold one can be vectorised.
  target_compile_options(${target} PRIVATE -Wall -Wextra -fno-math-errno
    $<$<CXX_COMPILER_ID:GNU>:-fno-semantic-interposition> $<$<BOOL:${EKFSFM_WERROR}>:-Werror>)
endfunction()

# Lets a target, and those that link it, include the current top-level folder as <ekfsfm/FOLDER/...>.
# Each folder has its own include root, so including against the dependencies fails to compile.
function(ekfsfm_expose_folder target folder)
  set(root ${PROJECT_BINARY_DIR}/include/${folder})
  file(MAKE_DIRECTORY ${root}/ekfsfm)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${folder} ${root}/ekfsfm/${folder} SYMBOLIC)
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${root}>)
endfunction()

# The static library ekfsfm::FOLDER.
function(ekfsfm_add_layer folder)
  add_library(ekfsfm_${folder} STATIC ${ARGN})
  add_library(ekfsfm::${folder} ALIAS ekfsfm_${folder})
  set_target_properties(ekfsfm_${folder} PROPERTIES EXPORT_NAME ${folder})
  ekfsfm_configure(ekfsfm_${folder})
  ekfsfm_expose_folder(ekfsfm_${folder} ${folder})
endfunction()

# Installs a layer with the given headers, which are the API that stays.
function(ekfsfm_install_layer folder)
  if(NOT PROJECT_IS_TOP_LEVEL)
    return()
  endif()
  install(TARGETS ekfsfm_${folder} EXPORT ekfsfm_${folder} INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(FILES ${ARGN} DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/ekfsfm/${folder})
  install(EXPORT ekfsfm_${folder} NAMESPACE ekfsfm:: DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/ekfsfm)
endfunction()
