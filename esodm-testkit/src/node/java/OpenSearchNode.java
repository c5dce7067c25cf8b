import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import org.opensearch.Version;
import org.opensearch.common.logging.LogConfigurator;
import org.opensearch.common.settings.Settings;
import org.opensearch.env.Environment;
import org.opensearch.node.InternalSettingsPreparer;
import org.opensearch.node.Node;
import org.opensearch.plugins.PluginInfo;

/** An OpenSearch node in the current folder. The arguments are its plugins' class names. */
public final class OpenSearchNode extends Node {
    /** Raw, because 2.x takes the plugins' classes and 3.x their descriptions. */
    @SuppressWarnings({"rawtypes", "unchecked"})
    private OpenSearchNode(Environment environment, Collection plugins) {
        super(environment, plugins, true);
    }

    public static void main(String[] args) {
        try {
            Path home = Path.of("").toAbsolutePath();
            Settings settings = Settings.builder().put("path.home", home.toString()).build();
            Environment environment = InternalSettingsPreparer.prepareEnvironment(
                settings, Map.of(), home.resolve("config"), () -> "node");
            LogConfigurator.configureWithoutConfig(environment.settings());
            List<Object> plugins = new ArrayList<>();
            for (String name : args) {
                plugins.add(Version.CURRENT.major < 3
                    ? Class.forName(name)
                    : new PluginInfo(name, name, "NA", Version.CURRENT, "21", name, null, List.of(), false));
            }
            new OpenSearchNode(environment, plugins).start();
            Thread.currentThread().join();
        } catch (Throwable e) {
            e.printStackTrace();
            Runtime.getRuntime().halt(1);
        }
    }
}
