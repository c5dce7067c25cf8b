//! Chooses what runs a node, or says what to install.

use std::path::Path;

use super::container::Runtime;
use super::jdk::{Jdk, WAY_OUT};
use super::settings::config_error;
use super::{Build, Result, install};

pub(super) enum Runner {
    Java(Jdk),
    Container(Runtime),
}

/// Java comes first, as its node starts sooner. `has_image` says whether an image can be this node.
pub(super) fn runner(home: &Path, build: &Build, has_image: bool) -> Result<Runner> {
    if has_image && let Some(runtime) = Runtime::chosen()? {
        return Ok(Runner::Container(runtime));
    }
    let (java, has_maven) = (build.oldest_java(), install::is_possible(home, build));
    let (mut lacks, mut debian, mut homebrew) = (Vec::new(), String::new(), String::new());
    match Jdk::find(build) {
        Ok(jdk) if has_maven => return Ok(Runner::Java(jdk)),
        Ok(_) => {}
        Err(found) => {
            lacks.push(format!(
                "a JDK {java} or newer ({found}; JAVA_HOME names one)"
            ));
            debian = format!(" openjdk-{java}-jdk-headless");
            homebrew = " openjdk".to_owned();
        }
    }
    if has_image && let Some(runtime) = Runtime::find() {
        return Ok(Runner::Container(runtime));
    }
    let maven = if has_maven { "" } else { " maven" };
    lacks.extend((!has_maven).then(|| "Maven (`mvn` is not on the PATH)".to_owned()));
    let or_container = match has_image {
        true => "or install and start Docker or Podman, ",
        false => "",
    };
    Err(config_error(format!(
        "{build} needs {}; run `apt install{debian}{maven}` on Debian or Ubuntu or \
         `brew install{homebrew}{maven}` on macOS, {or_container}{WAY_OUT}",
        lacks.join(" and ")
    )))
}
