// The JVM parks threads with timed waits on monotonic condvars.
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.TimeUnit;

public class Waits {
    public static void main(String[] arguments) throws InterruptedException {
        SynchronousQueue<Integer> queue = new SynchronousQueue<>();
        long began = System.nanoTime();
        if (queue.poll(20, TimeUnit.MILLISECONDS) == null && System.nanoTime() - began >= 20e6)
            System.out.println("timed out");

        new Thread(() -> {
            for (int i = 0; i < 500;)
                i += queue.offer(i) ? 1 : 0;
        }).start();
        long sum = 0;
        for (int i = 0; i < 500; i++)
            sum += queue.poll(1, TimeUnit.HOURS);
        System.gc();
        System.out.println(sum);
    }
}
