import java.io.BufferedReader;
import java.io.File;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/**
 * Runs one node in the current folder and ends it when nobody holds it.
 *
 * A hold is an open loopback connection, so it ends however its process does.
 * Arguments: "memory" or "disk", then the node's command.
 */
public final class Keeper {
    private static final Path ADDRESS = Path.of("keeper");
    private static final long ROOM_NEEDED = 2L << 30;
    /** Ends the node when the keeper's pipe closes, even if the keeper was killed. */
    private static final String TETHER = "exec 3<&0; \"$@\" </dev/null & node=$!; "
        + "(read _ <&3; kill $node) & watch=$!; wait $node; kill $watch";

    private final String token = UUID.randomUUID().toString();
    private final Process node;
    private final Path data;
    private int holders;
    private long idleUntil = now() + 120;

    private Keeper(boolean inMemory, List<String> command) throws IOException {
        Path memory = Path.of("/dev/shm");
        data = inMemory && Files.isWritable(memory) && memory.toFile().getUsableSpace() > ROOM_NEEDED
            ? Files.createTempDirectory(memory, "esodm-")
            : Files.createDirectories(Path.of("data").toAbsolutePath());
        Files.writeString(Path.of("data-folder"), data.toString());
        try (Stream<Path> files = Files.list(Path.of("config"))) {
            Path settings = files.filter(file -> file.toString().endsWith(".yml")).findFirst().get();
            String line = "path.data: '" + data.toString().replace("'", "''") + "'\n";
            Files.writeString(settings, line, StandardOpenOption.APPEND);
        }
        List<String> tethered = new ArrayList<>(List.of("sh", "-c", TETHER, "esodm-node"));
        tethered.addAll(command);
        node = new ProcessBuilder(tethered)
            .redirectErrorStream(true)
            .redirectOutput(ProcessBuilder.Redirect.INHERIT)
            .start();
    }

    public static void main(String[] args) throws Exception {
        Keeper keeper = new Keeper(args[0].equals("memory"), List.of(args).subList(1, args.length));
        Runtime.getRuntime().addShutdownHook(new Thread(keeper::cleanUp));
        try {
            ServerSocket server = new ServerSocket(0, 512, InetAddress.getByName("127.0.0.1"));
            Path draft = Files.writeString(Path.of("keeper.new"), server.getLocalPort() + " " + keeper.token);
            Files.move(draft, ADDRESS, StandardCopyOption.ATOMIC_MOVE);
            new Thread(() -> keeper.accept(server)).start();
            while (!keeper.node.waitFor(100, TimeUnit.MILLISECONDS)) {
                keeper.stopIfIdle();
            }
        } catch (IOException e) {
            e.printStackTrace();
        }
        System.exit(1);
    }

    private static long now() {
        return TimeUnit.NANOSECONDS.toSeconds(System.nanoTime());
    }

    /** Exits while holding the monitor, so that no hold is granted on a node that is ending. */
    private synchronized void stopIfIdle() {
        if (holders == 0 && now() > idleUntil) {
            System.exit(0);
        }
    }

    private void accept(ServerSocket server) {
        while (true) {
            try {
                Socket socket = server.accept();
                new Thread(() -> serve(socket)).start();
            } catch (IOException e) {
                e.printStackTrace();
                System.exit(1);
            }
        }
    }

    private void serve(Socket socket) {
        try (socket) {
            BufferedReader in = new BufferedReader(new InputStreamReader(socket.getInputStream()));
            String[] words = String.valueOf(in.readLine()).split(" ");
            if (words.length < 2 || !words[0].equals(token)) {
                return;
            }
            switch (words[1]) {
                case "hold" -> hold(socket, in, Long.parseLong(words[2]));
                case "status" -> report(socket);
                case "stop" -> stop(socket, false);
                case "kill" -> stop(socket, true);
                default -> { }
            }
        } catch (IOException | InterruptedException gone) {
            // The caller ended, which releases its hold like any other way of leaving.
        }
    }

    private void hold(Socket socket, BufferedReader in, long idle) throws IOException, InterruptedException {
        synchronized (this) {
            if (holders++ == 0 && address("http") == null) {
                idleUntil = now();
            }
        }
        try {
            while (address("http") == null || address("transport") == null) {
                Thread.sleep(20);
            }
            report(socket);
            in.readLine();
        } finally {
            synchronized (this) {
                holders--;
                idleUntil = Math.max(idleUntil, now() + idle);
            }
        }
    }

    private synchronized void stop(Socket socket, boolean evenIfHeld) throws IOException {
        if (evenIfHeld || holders == 0) {
            System.exit(0);
        }
        report(socket);
    }

    private synchronized void report(Socket socket) throws IOException {
        String line = String.format("%s %s %s %s %s\n", address("http"), address("transport"),
            ProcessHandle.current().pid(), holders, Math.max(0, idleUntil - now()));
        socket.getOutputStream().write(line.getBytes(StandardCharsets.UTF_8));
    }

    private static String address(String kind) {
        try {
            return Files.readAllLines(Path.of("logs", kind + ".ports")).get(0);
        } catch (IOException | IndexOutOfBoundsException notYet) {
            return null;
        }
    }

    /** The data is disposable, so the node is killed rather than asked to stop. */
    private void cleanUp() {
        ADDRESS.toFile().delete();
        List<ProcessHandle> processes = node.descendants().toList();
        processes.forEach(ProcessHandle::destroyForcibly);
        try {
            node.waitFor(10, TimeUnit.SECONDS);
            try (Stream<Path> files = Files.walk(data)) {
                files.sorted(Comparator.reverseOrder()).map(Path::toFile).forEach(File::delete);
            }
        } catch (IOException | InterruptedException e) {
            e.printStackTrace();
        }
    }
}
