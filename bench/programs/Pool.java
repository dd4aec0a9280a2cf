// Gives a pool of four threads 40,000 small tasks, and awaits each before the next.
// An argument makes it that many times shorter.
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;

public class Pool {
    public static void main(String[] arguments) throws InterruptedException, ExecutionException {
        int tasks = 40000 / (arguments.length > 0 ? Integer.parseInt(arguments[0]) : 1);
        ExecutorService pool = Executors.newFixedThreadPool(4);
        long sum = 0;

        for (int task = 0; task < tasks; task++) {
            long number = task;
            sum += pool.submit(() -> number * number).get();
        }
        pool.shutdown();
        System.out.println(sum);
    }
}
