//! The configuration of a node with security on. It listens on loopback, and its one password is made up.

use std::fs;
use std::io;
use std::path::Path;
use std::process::Command;

use super::jdk::Jdk;
use super::settings::file_error;
use super::{Build, Result, host, install};

pub(crate) const ADMIN: &str = "admin";
pub(crate) const PASSWORD: &str = "made-up-password";
/// Its bcrypt hash, at the lowest cost.
pub(crate) const PASSWORD_HASH: &str =
    "$2a$04$esodmesodmesodmesodmeerJkvusJ64l/7NBrpVSRpNxYotdMewxa";

pub(crate) fn settings(build: &Build) -> String {
    if !build.is_opensearch() {
        return "xpack.security.enabled: true\nresource.reload.interval.high: 50ms\n".to_owned();
    }
    // The plugin insists on TLS between nodes, even for one.
    format!(
        "plugins.security.ssl.transport:
  keystore_filepath: node.p12
  keystore_password: {PASSWORD}
  truststore_filepath: trust.p12
  truststore_password: {PASSWORD}
  enforce_hostname_verification: false
plugins.security.allow_default_init_securityindex: true
plugins.security.restapi.roles_enabled: [all_access]
"
    )
}

pub(super) fn write(build: &Build, jdk: &Jdk, config: &Path) -> Result<()> {
    if build.is_opensearch() {
        make_keys(jdk, config)?;
        return write_for_plugin(&config.join("opensearch-security")).map_err(file_error(config));
    }
    // No `roles.yml` yet, since the keeper takes the one YAML file that it finds for the settings.
    let admin = [
        ("users", format!("{ADMIN}:{PASSWORD_HASH}\n")),
        ("users_roles", format!("superuser:{ADMIN}\n")),
    ];
    let write = |(name, text): &(&str, String)| fs::write(config.join(name), text);
    admin.iter().try_for_each(write).map_err(file_error(config))
}

/// Adds a line to one of the files of Elasticsearch's users and roles, which it reads again as they change.
pub(crate) fn append(build: &Build, config: &Path, file: &str, line: &str) -> Result<()> {
    let replace = || {
        let text = match fs::read_to_string(config.join(file)) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => String::new(),
            text => text?,
        };
        // The node must never read half a file.
        let draft = config.with_file_name("draft");
        fs::write(&draft, format!("{text}{line}\n"))?;
        if build.runs_as_nobody() {
            host::hand_over(&draft)?;
        }
        fs::rename(draft, config.join(file))
    };
    replace().map_err(file_error(config))
}

fn make_keys(jdk: &Jdk, config: &Path) -> Result<()> {
    for arguments in [
        "-genkeypair -keyalg EC -dname CN=node -validity 3650 -keystore node.p12",
        "-exportcert -file node.crt -keystore node.p12",
        "-importcert -noprompt -file node.crt -keystore trust.p12",
    ] {
        let mut keytool = Command::new(jdk.tool("keytool"));
        keytool
            .arg("-J-XX:TieredStopAtLevel=1")
            .args(arguments.split(' '));
        keytool.args(["-storepass", PASSWORD]);
        install::run(&mut keytool, config, "make the node's certificate")?;
    }
    Ok(())
}

fn write_for_plugin(folder: &Path) -> io::Result<()> {
    let basic = "{http_enabled: true, order: 0, http_authenticator: {type: basic, challenge: true}, \
                 authentication_backend: {type: intern}}";
    fs::create_dir_all(folder)?;
    for (name, content) in [
        (
            "config",
            format!("config: {{dynamic: {{authc: {{basic: {basic}}}}}}}"),
        ),
        (
            "internal_users",
            format!("{ADMIN}: {{hash: '{PASSWORD_HASH}'}}"),
        ),
        ("roles_mapping", format!("all_access: {{users: [{ADMIN}]}}")),
        ("action_groups", String::new()),
        ("allowlist", String::new()),
        ("nodes_dn", String::new()),
        ("roles", String::new()),
        ("tenants", String::new()),
        ("whitelist", String::new()),
    ] {
        let kind = name.replace('_', "");
        let text = format!("_meta: {{type: {kind}, config_version: 2}}\n{content}\n");
        fs::write(folder.join(format!("{name}.yml")), text)?;
    }
    Ok(())
}
