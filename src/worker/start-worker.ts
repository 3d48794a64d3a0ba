import type { AmqpSettings } from '../queue/amqp-connection.ts';
import { startAmqpConsumer } from '../queue/amqp-consumer.ts';
import { importFolder } from '../support/import-folder.ts';
import type { Stoppable } from '../support/loop.ts';
import { Dispatcher } from './dispatch/dispatcher.ts';
import { acceptMessages } from './intake/accept-messages.ts';
import { BATCH_LIMIT, Intake } from './intake/intake.ts';
import { type Job, type JobContext, startJob } from './job.ts';
import type { Services } from './services.ts';

export interface Worker extends Stoppable, JobContext {
  /** Undefined without RabbitMQ. */
  brokerConnected(): boolean | undefined;
}

export async function startWorker(services: Services, amqp?: AmqpSettings): Promise<Worker> {
  const context: JobContext = { ...services, intake: new Intake(services) };
  const modules = await importFolder<{ job: Job }>(new URL('./jobs/', import.meta.url));
  const jobs = modules.map(({ job }) => startJob(job, context));
  const dispatcher = new Dispatcher(services);
  const consumer =
    amqp &&
    (await startAmqpConsumer(amqp, services.log, BATCH_LIMIT.count, (messages) =>
      acceptMessages(context, messages),
    ));
  return {
    ...context,
    brokerConnected: () => consumer?.isConnected(),
    async stop() {
      await Promise.all([consumer?.stop(), ...jobs.map((job) => job.stop())]);
      await dispatcher.stop();
    },
  };
}
